import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { enhance, enhanceStream, score } from "../ts";
import { shippedVoices } from "../ts/models/shipped";
import { joinSamples, noise, put, RATE, scene, scratch, siSdr, wav } from "./support";

for (const method of ["combined", "nmf", "rnnoise"]) {
  test(`enhance with ${method} removes noise at any level, the same as a stream, and under 50 ms late`, async (t) => {
    const clean = joinSamples([new Float32Array(4000), (await shippedVoices({}))[2]]).map((x) => 1e-4 * x);
    const noisy = noise(clean.length, 2, 6e-5).map((x, n) => x + clean[n]);
    const { samples } = await enhance(noisy, { method });
    t.is(samples.length, noisy.length);
    t.true(siSdr(clean, samples) - siSdr(clean, noisy) > 2);
    let [given, latest] = [0, 0];
    const blocks = [];
    async function* drip() {
      for (; given < noisy.length; given += 16) {
        latest = Math.max(latest, given - blocks.reduce((sum, { length }) => sum + length, 0));
        yield noisy.subarray(given, given + 16);
      }
    }
    for await (const block of enhanceStream(drip(), { method })) blocks.push(block);
    t.deepEqual(joinSamples(blocks), samples);
    t.true(latest < 0.05 * RATE, `${latest} samples late`);
  });
}

test("enhance sets the loudness, and score pairs its output with the references", async (t) => {
  const [root, [noisy, clean]] = [scratch(), await scene([0], { snr: 5 })];
  put(
    join(root, "noisy/sub/a.wav"),
    wav(
      noisy.map((x) => 1e-4 * x),
      22_050,
    ),
  );
  put(join(root, "clean/sub/a.wav"), wav(clean, 22_050));
  put(join(root, "clean/lonely.wav"), wav(clean));
  await enhance([join(root, "noisy")], { output: join(root, "out"), loudness: -30 });
  t.deepEqual(readdirSync(join(root, "out", "sub")), ["a_output.wav"]);
  const { files, mean } = await score(join(root, "clean"), join(root, "out"), {
    noisy: join(root, "noisy"),
    chime: join(root, "chime.csv"),
  });
  t.true(Math.abs(mean.lufs + 30) < 0.05 && mean.gain.siSdr > 1);
  t.regex(files[1].error, /lonely.wav has no partner/);
  t.is(
    readFileSync(join(root, "chime.csv"), "utf8"),
    `subset,input_file_name,output_file_name,SI-SDR\nclean,a.wav,a_output.wav,${mean.siSdr}\n`,
  );
  t.regex((await score(clean, clean.subarray(1))).files[0].error, /length of 47999 samples/);
});

test("a sample of the noise helps where the noise comes and goes", async (t) => {
  const clean = (await shippedVoices({}))[2];
  const beeps = clean.map((_, n) => (n % 8000 > 5000 ? 1.5 * Math.sin(n * 1.1) : 0));
  const cleaned = async (options) =>
    siSdr(
      clean,
      (
        await enhance(
          clean.map((x, n) => x + beeps[n]),
          { method: "nmf", ...options },
        )
      ).samples,
    );
  t.true((await cleaned({ noise: beeps })) > (await cleaned({})) + 3);
});

const power = (samples) => samples.reduce((sum, x) => sum + x * x, 0) / samples.length;
const decibels = (a, b) => 10 * Math.log10(power(a) / power(b));

test("a limit leaves that much of the noise", async (t) => {
  const hiss = noise(3 * RATE);
  const left = async (options) => decibels((await enhance(hiss, options)).samples.subarray(RATE), hiss);
  t.true((await left({})) < -25);
  t.true(Math.abs((await left({ limit: 12 })) + 12) < 1);
  t.true((await enhance(hiss, { limit: 0 })).samples.every((x, n) => Math.abs(x - hiss[n]) < 1e-6));
});

test("another tool's output gets the input back where that needed no cleaning, and only there", async (t) => {
  const voices = await shippedVoices({});
  const [clean, from] = [joinSamples([voices[10], voices[3]]), voices[10].length];
  const hiss = noise(clean.length, 2, 0.5);
  const noisy = clean.map((x, n) => x + (n >= from ? hiss[n] : 0));
  const theirs = clean.map((x, n) => 0.5 * (x + (clean[n - 2] ?? 0)));
  const { samples } = await enhance(theirs, { noisy });
  const apart = (due, ...span) => decibels(samples.map((x, n) => x - due[n]).subarray(...span), due.subarray(...span));
  t.true(apart(clean, RATE, from) < -35);
  t.true(apart(theirs, from + RATE / 4) < -35);
  await t.throwsAsync(enhance(theirs, { noisy: noisy.subarray(1) }), { message: /is not as long as/ });
});
