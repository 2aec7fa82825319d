import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import test from "ava";
import {
  calibrate,
  enhance,
  enhanceStream,
  evaluate,
  inspect,
  reconstruct,
  score,
  segment,
  separate,
  simulate,
  track,
  train,
} from "../ts";
import { collect } from "../ts/audio/batch";
import { shippedVoices } from "../ts/models/shipped";
import {
  apart,
  clip,
  device,
  joinSamples,
  noise,
  npy,
  put,
  RATE,
  scene,
  scratch,
  SILENT,
  siSdr,
  TAPS,
  wav,
} from "./support";

const cut = (data, size) =>
  Readable.from(
    Array.from({ length: Math.ceil(data.length / size) }, (_, index) =>
      data.subarray(index * size, (index + 1) * size),
    ),
  );
const turns = async () =>
  joinSamples([await clip(50), await clip(230, { voice: 1 }), new Float32Array(RATE), await clip(50, { voice: 2 })]);

test("track follows turns, keeps a talker's id, and is empty in silence", async (t) => {
  const [folder, { tf }] = [scratch(), await device()];
  const outputs = { csv: join(folder, "t.csv"), labels: join(folder, "t.txt"), plot: join(folder, "t.svg") };
  const lines = await collect(track(await turns(), { tf, ...outputs }));
  t.deepEqual(
    lines.map(({ start, end }) => [start, end]),
    Array.from({ length: 40 }, (_, index) => [index / 4, (index + 1) / 4]),
  );
  const [first, second, third] = [11, 23, 39].map((index) => lines[index].sources[0]);
  t.true(apart(first.angle, 50) < 5 && apart(second.angle, 230) < 5 && apart(third.angle, 50) < 5);
  t.true(first.id === third.id && first.id !== second.id);
  t.deepEqual(lines[26].sources, []);
  t.is(readFileSync(outputs.csv, "utf8").trim().split("\n").length, 41);
  t.regex(readFileSync(outputs.labels, "utf8"), /^\d+\.\d{6}\t\d+\.\d{6}\ttalker \d at/);
  t.regex(readFileSync(outputs.plot, "utf8"), /<circle/);
});

test("track does not depend on how the stream is cut", async (t) => {
  const [{ tf }, bytes] = [await device(), wav(await turns(), 22_050)];
  const whole = await collect(track(put(join(scratch(), "a.wav"), bytes), { tf }));
  for (const size of [333, 100_001]) t.deepEqual(await collect(track(cut(bytes, size), { tf })), whole);
});

test("track follows a walking talker, and reads no further than it is asked to", async (t) => {
  const [{ tf }, audio] = [await device(), await clip(340, { speed: 20, seconds: 6 })];
  let given = 0;
  async function* endless() {
    for (; ; given += 4000) yield audio.subarray(given % audio.length).subarray(0, 4000);
  }
  const errors = [];
  for await (const { end, sources } of track(endless(), { tf })) {
    errors.push(...sources.map(({ angle }) => apart(angle, 340 + 20 * end)));
    if (end === 6) break;
  }
  t.true(errors.length > 18 && errors.toSorted((a, b) => a - b)[errors.length >> 1] < 12);
  t.true(given <= 6 * RATE);
});

test("separate gains on the mixture, and its outputs sum to it across blocks", async (t) => {
  const [{ tf }, gains, errors] = [await device(), [], []];
  for (let voice = 0; voice < 6; voice++) {
    const [mixture, , ...talkers] = await scene([60, 250], { voice, seconds: 13 });
    const sources = (await separate(mixture, { tf })).sources.toSorted((a, b) => a.angle - b.angle);
    errors.push(apart(sources[0].angle, 60), apart(sources[1].angle, 250));
    const together = sources[0].samples.map((x, n) => x + sources[1].samples[n]);
    t.true(siSdr(mixture, together) > 60);
    gains.push(...talkers.map((talker, index) => siSdr(talker, sources[index].samples) - siSdr(talker, mixture)));
  }
  // A voice's own colouring can pull an angle by half the tolerance.
  t.true(Math.max(...errors) <= 10 && errors.reduce((sum, error) => sum + error) / errors.length < 3, String(errors));
  t.true(gains.reduce((sum, gain) => sum + gain) / gains.length > 1, String(gains));
});

test("separate extracts a known angle into a file of the input's length", async (t) => {
  const [input, output] = [scratch(), scratch()];
  put(join(input, "sub", "mix.wav"), wav(await clip([60, 250], { seconds: 1 }), 44_100));
  const [{ sources }] = await separate([input], { tf: (await device()).tf, angle: [250], output });
  t.deepEqual(sources, [{ angle: 250, output: join(output, "sub", "mix_1.wav") }]);
  t.like(await inspect(sources[0].output), { frames: RATE, sampleRate: 44_100 });
});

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

test("simulate is seeded, and calibrate, evaluate and score read its output as it is", async (t) => {
  const [responses, output, again] = [put(join(scratch(), "ir.npy"), npy(TAPS.data, TAPS.shape)), scratch(), scratch()];
  const options = { angles: "0:360:1", clips: 8, snr: 20, calibrationStep: 10, rt60: [0.2, 0.3], directToEcho: 15 };
  await simulate(responses, { ...options, output });
  await simulate(responses, { ...options, output: again, threads: 1 });
  for (const name of ["labels.csv", "mixtures/clip_007.wav"])
    t.true(readFileSync(join(output, name)).equals(readFileSync(join(again, name))));
  const tf = await calibrate(join(output, "calibration/recorded"), {
    reference: join(output, "calibration/source"),
    selfTest: false,
  });
  t.true((await evaluate(output, { tf })).accuracy >= 87.5);
  t.true(Math.abs((await score(join(output, "clean"), join(output, "mixtures"))).mean.snr - 20) < 0.01);
});

test("segment finds the speech and its SNR, and cuts in the pauses without losing a sample", async (t) => {
  const [voices, pause, output] = [await shippedVoices({}), new Float32Array(3 * RATE), scratch()];
  const speech = joinSamples([0, 1, 2, 3].flatMap((index) => [pause, voices[index]]));
  const recording = noise(speech.length, 3, 0.316).map((x, n) => 0.05 * (x + speech[n]));
  const found = await segment(put(join(scratch(), "long.wav"), wav(recording)), { output, length: 7 });
  const right = Array.from({ length: 240 }, (_, index) => index / 10).filter(
    (time) => time % 6 >= 3 === found.speech.some(({ start, end }) => start <= time && time < end),
  );
  t.true(right.length > 0.85 * 240 && Math.abs(found.snr - 10) < 2, `${right.length} ${found.snr}`);
  t.true(found.pieces.length >= 3 && found.pieces.slice(1).every(({ start }) => start % 6 < 3));
  const frames = await Promise.all(found.pieces.map(async (piece) => (await inspect(piece.output)).frames));
  t.is(
    frames.reduce((a, b) => a + b),
    recording.length,
  );
  t.deepEqual(JSON.parse(readFileSync(join(output, "long.json"), "utf8")).speech, found.speech);
});

test("more atoms rebuild speech better, and the best beta is the one with the least error", async (t) => {
  const voices = (await shippedVoices({})).slice(0, 3);
  const [few, many] = await Promise.all(
    [2, 40].map(async (atoms) =>
      reconstruct(voices[0], { usm: await train(voices, { solver: "penalized", beta: 1, atoms, usmMaxIter: 30 }) }),
    ),
  );
  t.true(
    many.relativeError < 0.5 * few.relativeError && many.snr > few.snr + 6 && many.samples.length === voices[0].length,
  );
  const { training } = await train(voices, { betas: [0, 2], atoms: 8, usmMaxIter: 20, ...SILENT });
  t.true(training.beta === 2 && training.errors[1].relativeError < training.errors[0].relativeError);
});
