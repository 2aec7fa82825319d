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
