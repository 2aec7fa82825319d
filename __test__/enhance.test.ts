import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import test from "ava";
import { enhance, enhanceStream, inspect, score } from "../ts";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { perform } from "../ts/core/task";
import { shippedVoices } from "../ts/models/shipped";
import { hiss, summed, voice } from "./arrays";
import { clip, joinSamples, noise, put, RATE, scene, scratch, siSdr, warningsInto, wav } from "./support";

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

/** The gain with which a part of the input is in the output. */
const kept = (part, output) =>
  part.reduce((sum, sample, at) => sum + sample * output[at], 0) / part.reduce((sum, sample) => sum + sample ** 2, 0);

test("both sides of a call are kept as two channels, and their loss is said otherwise", async (t) => {
  const pause = new Float32Array((await voice(0)).length);
  const talkers = [joinSamples([await voice(0), pause]), joinSamples([pause, await voice(1)])];
  const samples = summed(talkers, hiss(talkers, 2 * pause.length));
  const [call, each] = [{ samples, sampleRate: RATE }, { channel: "each" }];
  const cleaned = await enhance(call, { ...each, onWarning: t.fail });
  t.is(cleaned.channels, 2);
  for (const [side, own] of native().deinterleave(cleaned.samples, 2).entries())
    t.deepEqual(own, (await enhance(samples[side])).samples);
  t.deepEqual(joinSamples(await collect(enhanceStream(Readable.from([wav(samples)]), each))), cleaned.samples);

  const { output } = await enhance(call, { ...each, loudness: -30, output: scratch() });
  t.like(await inspect(output), { channels: 2, frames: 2 * pause.length });
  for (const options of [{}, { channel: "all" }]) {
    const said = [];
    await enhance(call, { ...options, ...warningsInto(said) });
    t.regex(said.join(), /lost.*--channel each/);
  }
});

test("a whine above the network's band is taken out from under speech", async (t) => {
  const speech = { name: "", samples: joinSamples([new Float32Array(RATE), await voice(0)]), sampleRate: RATE };
  const { data } = await perform({}, (job) => native().stackAudio(job, [speech], 48_000));
  for (const hertz of [9100, 15_625]) {
    const [tone, floor] = [
      data.map((_, at) => 0.01 * Math.sin((2 * Math.PI * hertz * at) / 48_000)),
      noise(data.length, 2, 1e-4),
    ];
    const { samples } = await enhance({ samples: summed([data], [tone], [floor])[0], sampleRate: 48_000 });
    t.true(kept(tone.subarray(48_000), samples.subarray(48_000)) < 0.1);
    t.true(kept(data, samples) > 0.8);
  }
});

test("a held note that is removed as noise is said to be, and speech in hiss is not", async (t) => {
  const phase = (at) => (2 * Math.PI * 220 * at) / RATE + 0.8 * Math.sin((2 * Math.PI * 5.5 * at) / RATE);
  const note = noise(4 * RATE, 3, 0.003).map(
    (sample, at) =>
      sample + [1, 2, 3, 4, 5, 6].reduce((sum, order) => sum + (0.05 * Math.sin(order * phase(at))) / order, 0),
  );
  const said = [];
  await enhance(note, warningsInto(said));
  t.regex(said.join(), /has a pitch.*--limit/);
  await enhance(await clip(40, { snr: 0 }), { onWarning: t.fail });
});
