import { join } from "node:path";
import test from "ava";
import { calibrate, DataError, evaluate, localize, train } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { shippedVoices } from "../ts/models/shipped";
import { apart, clip, device, joinSamples, noise, npy, put, RATE, recordings, scratch, SILENT, wav } from "./support";

const ANGLES = [2, 47, 133, 201, 268, 358];
const clips = () => Promise.all(ANGLES.map((angle, voice) => clip(angle, { voice })));
const angleOf = async (audio, options = {}) =>
  (await localize(audio, { tf: (await device()).tf, ...SILENT, ...options })).sources[0].angle;

test("talkers between the calibrated angles are found more finely than the grid", async (t) => {
  const results = await localize(await clips(), { tf: (await device()).path, scores: true });
  // The nearest calibrated angle is 2° from each of them, and at most 2.5° from any talker.
  t.true(results.reduce((sum, { sources }, index) => sum + apart(sources[0].angle, ANGLES[index]), 0) < ANGLES.length);
  results.forEach(({ sources: [{ angle, confidence }], scores }, index) => {
    t.true(apart(angle, ANGLES[index]) < 2.5 && confidence > 0.9, `${angle} for ${ANGLES[index]} at ${confidence}`);
    t.is(scores.length, 72);
    t.true(Math.abs(scores.reduce((sum, { score }) => sum + score, 0) - 1) < 0.01);
  });
});

test("level, offset and digital silence do not change the angle", async (t) => {
  const [audio, silence] = [await clip(77), new Float32Array(3 * RATE + 11)];
  const variants = [
    audio.map((x) => x * 1e-5),
    audio.map((x) => x * 1e4),
    audio.map((x) => x + 0.4),
    joinSamples([silence, audio, silence]),
    Int16Array.from(audio, (x) => x * 32767),
  ];
  for (const variant of variants) t.true(Math.abs((await angleOf(variant)) - (await angleOf(audio))) < 0.15);
  const penalized = { solver: "penalized", maxIter: 20 };
  t.is(await angleOf(variants[0], penalized), await angleOf(audio, penalized));
});

for (const beta of [0, 1, 2]) {
  test(`the penalized solver does not collapse on one angle at beta ${beta}`, async (t) => {
    const usm = await train(await shippedVoices({}), { solver: "penalized", beta, atoms: 12, usmMaxIter: 20 });
    const results = await localize(await clips(), { tf: (await device()).tf, usm, solver: "penalized", beta });
    const right = results.filter(({ sources }, index) => apart(sources[0].angle, ANGLES[index]) <= 10);
    t.true(right.length >= 5, JSON.stringify(results.map(({ sources }) => sources)));
  });
}

test("two talkers are found and counted; silence and steady noise count as none", async (t) => {
  const { tf } = await device();
  const pairs = await Promise.all(Array.from({ length: 12 }, (_, voice) => clip([40, 200], { voice })));
  const clips = pairs.map((audio) => ({ audio, angles: [200, 40] }));
  t.true((await evaluate(clips, { tf })).accuracy >= 80);
  const counted = await localize([pairs[0], await clip(90), new Float32Array(RATE), noise(3 * RATE)], {
    tf,
    sources: "auto",
  });
  t.deepEqual(
    counted.map(({ sources }) => sources.length),
    [2, 1, 0, 0],
  );
});

test("a steady source is found, and a sound with no direction gets the confidence of a guess", async (t) => {
  const { tf } = await device();
  const hiss = await clip(222, { sound: noise(3 * RATE) });
  t.true(apart(await angleOf(hiss, { sourceType: "noise" }), 222) < 2);
  t.regex((await localize(hiss, { tf, ...SILENT })).warnings[0], /no speech/);
  // A guess is within 10° once in 18.
  t.true(Math.abs((await localize(noise(3 * RATE), { tf, ...SILENT })).sources[0].confidence - 1 / 18) < 0.002);
});

test("the answer is the same on any number of threads", async (t) => {
  const inputs = [...(await clips()), joinSamples(await clips())];
  for (const options of [{ sources: 2 }, { solver: "penalized", maxIter: 5 }]) {
    const on = async (threads) => localize(inputs, { tf: (await device()).tf, scores: true, threads, ...options });
    t.deepEqual(await on(1), await on(3));
  }
});

test("angles come back as the labels have them, and an arc is not left", async (t) => {
  const tf = await calibrate(
    await recordings(
      evenlySpaced(72)
        .filter((angle) => angle <= 180)
        .map((angle) => angle - 90),
    ),
    { selfTest: false },
  );
  t.true(Math.abs((await angleOf(await clip(322), { tf })) + 38) < 2);
  t.true(Math.abs(await angleOf(await clip(180), { tf })) <= 90);
});

test("a bad clip gets an error that names it, and the rest of the batch is done", async (t) => {
  const folder = scratch();
  const bad = {
    "a-empty.wav": ["", /empty/],
    "b-no-samples.wav": [wav(new Float32Array(0)), /empty/],
    "c-silent.wav": [wav(new Float32Array(RATE)), /silent/],
    "d-short.wav": [wav(noise(200)), /too short/],
    "e-text.wav": ["not a sound", /not audio/],
    "f-nan.npy": [npy(new Float32Array(RATE).fill(NaN)), /NaN/],
  };
  for (const [name, [content]] of Object.entries(bad)) put(join(folder, name), content);
  put(join(folder, "g-good.wav"), wav(await clip(30)));
  const results = await localize([folder, join(folder, "missing.wav")], { tf: (await device()).tf });
  Object.entries(bad).forEach(([name, [, cause]], index) => {
    t.true(results[index].error.includes(name));
    t.regex(results[index].error.split(name)[1], cause);
  });
  t.true(apart(results[6].sources[0].angle, 30) < 2);
  t.regex(results[7].error, /missing.wav does not exist/);
  await t.throwsAsync(angleOf(join(folder, "c-silent.wav")), { instanceOf: DataError });
});

test("other channels, clipping and a narrow band are said", async (t) => {
  const [folder, audio, other] = [scratch(), await clip(60), await clip(250, { voice: 1 })];
  const run = async (content, options = {}) =>
    localize(put(join(folder, "a.wav"), content), { tf: (await device()).tf, ...SILENT, ...options });
  t.is((await run(wav([audio, audio]))).warnings, undefined);
  t.deepEqual((await run(wav([audio.map(() => 0), audio]))).sources, (await run(wav(audio))).sources);
  t.regex((await run(wav([audio, other]))).warnings[0], /channel 0 is used/);
  t.true(apart((await run(wav([audio, other]), { channel: 1 })).sources[0].angle, 250) < 2);
  t.regex((await run(wav(audio.map((x) => Math.max(-0.1, Math.min(0.1, x)))))).warnings[0], /clipped/);
  t.regex((await run(wav(audio).subarray(0, 150_000))).warnings[0], /cut off/);
  t.regex((await run(wav(audio, 8000))).warnings[0], /narrower band.*3760 Hz/);
  await t.throwsAsync(run(wav(audio, 8000), { freqMin: 5000 }), {
    message: /a.wav is sampled at 8000 Hz.*4000 Hz.*5000/,
  });
});

test("a long call leaves the event loop free, reports progress and can be cancelled", async (t) => {
  const controller = new AbortController();
  let reports = 0;
  const onProgress = () => ++reports === 3 && controller.abort(new Error("enough"));
  const endless = { solver: "penalized", maxIter: 1_000_000, tolerance: 0, lambdaGroup: 0, gammaSparse: 0 };
  await t.throwsAsync(angleOf(await clip(10), { ...endless, signal: controller.signal, onProgress }), {
    message: "enough",
  });
});
