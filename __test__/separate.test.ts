import { join } from "node:path";
import test from "ava";
import { diarize, inspect, separate } from "../ts";
import { modelPath } from "../ts/models/shipped";
import { apart, clip, device, joinSamples, noise, put, RATE, scene, scratch, SILENT, siSdr, wav } from "./support";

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
  // A voice's own spectrum can pull an angle by half the tolerance.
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

test("with no calibration, two voices are separated, and the outputs sum to the input across blocks", async (t) => {
  const gains = [];
  for (let voice = 0; voice < 4; voice++) {
    const [mixture, , ...talkers] = await scene([60, 250], { voice, seconds: 13 });
    const { sources } = await separate(mixture);
    t.deepEqual(
      sources.map(({ angle }) => angle),
      [null, null],
    );
    t.true(mixture.every((whole, at) => Math.abs(sources[0].samples[at] + sources[1].samples[at] - whole) < 1e-6));
    const gain = (order) =>
      talkers.reduce((sum, talker, at) => sum + siSdr(talker, order[at].samples) - siSdr(talker, mixture), 0) / 2;
    gains.push(Math.max(gain(sources), gain(sources.toReversed())));
  }
  t.true(gains.reduce((sum, gain) => sum + gain) / gains.length > 1, String(gains));
});

test("with no calibration, silence, short input and any rate are taken, and directions are refused", async (t) => {
  for (const [samples, sampleRate] of [
    [new Float32Array(9000), RATE],
    [noise(5), RATE],
    [noise(9000), 8000],
    [noise(30_000), 44_100],
  ]) {
    const { sources } = await separate({ samples, sampleRate }, SILENT);
    t.true(
      sources.length === 2 &&
        sources.every((own) => own.samples.length === samples.length && own.samples.every(Number.isFinite)),
    );
  }
  await t.throwsAsync(separate(noise(9000), { angle: [10] }), { message: /angle needs tf/ });
  await t.throwsAsync(separate(noise(9000), { channel: "all" }), { message: /array's calibration/ });
  await t.throwsAsync(separate(noise(9000), { model: modelPath("denoiser") }), { message: /is no separate network/ });
});

test("with no calibration, sources auto gives a track for each of diarize's people", async (t) => {
  const meeting = joinSamples(await Promise.all([0, 1, 0, 1].map((voice) => clip(45, { voice, seconds: 5 }))));
  const [{ sources, turns }, found] = [
    await separate(meeting, { sources: "auto", ...SILENT }),
    await diarize(meeting, SILENT),
  ];
  t.deepEqual([turns, sources.length], [found.turns, found.speakers.length]);
  const { id, start, end } = turns.reduce((a, b) => (b.end - b.start > a.end - a.start ? b : a));
  const middle = (samples) => samples.subarray(Math.round((start + 0.5) * RATE), Math.round((end - 0.5) * RATE));
  t.true(siSdr(middle(meeting), middle(sources[id - 1].samples)) > 15);
});
