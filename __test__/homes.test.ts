// Rooms, heights, and saying so when nothing fits.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { calibrate, evaluate, inspect, loadTransferFunctions, localize, separate, track } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import {
  apart,
  cli,
  clip,
  device,
  noise,
  put,
  RATE,
  recordings,
  scratch,
  SILENT,
  stageOf,
  TAPS,
  warningsInto,
  wav,
} from "./support";

const ANGLES = [3, 48, 95, 134, 177, 226, 262, 315];

/** The simulated body at one spot of a room: a reflection after `gap` taps, and a tail of RT60 0.3 s. */
function inRoom(seed, gap = 80, echo = 0.8) {
  const [length, data] = [4000, new Float32Array(4000 * 360)];
  const level = Math.sqrt(TAPS.data.reduce((sum, tap) => sum + tap * tap, 0) / 360);
  for (let direction = 0; direction < 360; direction++) {
    const tail = noise(length, 360 * seed + direction, (echo * level) / 15);
    for (let tap = gap + 40; tap < length; tap++) data[360 * tap + direction] = tail[tap] * 1e-3 ** (tap / 4800);
    for (let tap = 0; tap < TAPS.shape[0]; tap++) {
      data[360 * tap + direction] += TAPS.data[360 * tap + direction];
      data[360 * (tap + gap) + direction] += 0.5 * TAPS.data[360 * tap + ((direction + 100 * seed) % 360)];
    }
  }
  return stageOf({ shape: [length, 360], data });
}

const [HOME, ELSEWHERE] = [inRoom(1), inRoom(2, 110)];
const talkers = (stage, angles = ANGLES) =>
  Promise.all(angles.map(async (angle, voice) => ({ audio: await clip(angle, { voice, stage }), angles: [angle] })));
const takes = recordings(evenlySpaced(36), HOME, 4);
const home = takes.then((list) => calibrate(list, SILENT));

test("a calibration made in a room finds talkers elsewhere, and says what the room is like", async (t) => {
  const tf = await home;
  t.is((await evaluate(await talkers(ELSEWHERE), { tf })).accuracy, 100);
  t.true(Math.abs(tf.report.room.firstReflectionMs - 5) < 0.3 && Math.abs(tf.report.room.rt60 - 0.3) < 0.04);
  t.true(Math.abs(tf.report.driftPpm) <= 2);
  t.like(tf.report, { warnings: [], selfTest: { inRoom: true } });
});

test("at a calibrated spot, the room's detail finds talkers round a body that tells nothing", async (t) => {
  const bare = stageOf({
    shape: [4000, 360],
    data: noise(4000 * 360).map((x, at) => (at < 360 ? 2 : x * 0.999 ** (at / 360))),
  });
  const tf = await calibrate(await recordings(evenlySpaced(36), bare, 4), { selfTest: false, ...SILENT });
  const { results } = await evaluate(await talkers(bare, [0, 70, 190, 300]), { tf });
  t.true(results.every(({ correct, found }) => correct && found[0].confidence > 0.9));
});

test("with no reference a room is still coped with, and a reference is asked for", async (t) => {
  const blind = (await takes).map(({ angle, recordings: heard }) => ({ angle, recordings: heard }));
  const tf = await calibrate(blind, { selfTest: false, ...SILENT });
  t.regex(tf.report.warnings.join(), /a reference would do better/);
  t.true((await evaluate(await talkers(ELSEWHERE), { tf, ...SILENT })).accuracy >= 75);
});

test("a wall too near and a loudspeaker too far are told, with what to move", async (t) => {
  const said = async (stage) =>
    (
      await calibrate(await recordings(evenlySpaced(12), stage, 4), { selfTest: false, ...SILENT })
    ).report.warnings.join();
  // 32 taps are 2 ms and 69 cm, and the estimate is good to one tap.
  const close = { shape: [300, 360], data: new Float32Array(300 * 360).fill(1, 0, 360).fill(0.7, 32 * 360, 33 * 360) };
  t.regex(
    await said(stageOf(close)),
    /only 2(\.1)? ms after the direct sound, by a path (69|72) cm longer.*Move the device/,
  );
  t.regex(await said(inRoom(1, 80, 4)), /echo is 1\d(\.\d)? dB louder.*Move the loudspeaker closer/);
});

test("a coarse grid promises less, and says why", async (t) => {
  const { report } = await calibrate(await recordings(evenlySpaced(8), HOME, 4), SILENT);
  t.true(report.selfTest.expectedAccuracy < (await home).report.selfTest.expectedAccuracy - 30);
  t.regex(report.warnings.join(), /45° apart.*every 10°/);
});

test("a silent take is named, with or without a reference", async (t) => {
  const list = await recordings(evenlySpaced(12));
  list[4].recordings = [noise(2 * RATE, 7, 5e-4)];
  for (const input of [list, list.map(({ angle, recordings: heard }) => ({ angle, recordings: heard }))]) {
    const { warnings } = (await calibrate(input, { selfTest: false, ...SILENT })).report;
    t.is(warnings.length, 1, warnings.join());
    t.regex(warnings[0], /at 120° is silent/);
  }
});

test("a program that puts another H into a calibration gets that H's answers", async (t) => {
  const { tf } = await device();
  const turned = tf.H.data.map((_, at) => tf.H.data[at - (at % 72) + ((at + 18) % 72)]);
  const { sources } = await localize(await clip(130), { tf: { ...tf, H: { ...tf.H, data: turned } } });
  t.true(apart(sources[0].angle, 40) < 3);
});

const HIGH = stageOf(native().scatterer(evenlySpaced(360), 11));
const raised = (async () => {
  const root = scratch();
  for (const [folder, stage] of [
    ["elevation_05", undefined],
    ["Elevation_35", HIGH],
  ]) {
    for (const {
      angle,
      recordings: [heard],
      references: [played],
    } of await recordings(evenlySpaced(36), stage)) {
      put(join(root, "recorded", folder, `angle_${angle}`, "take.wav"), wav(heard));
      put(join(root, "source", folder, `angle_${angle}.wav`), wav(played));
    }
  }
  const path = join(root, "tf.npz");
  const { text } = cli(["calibrate", join(root, "recorded"), "--reference", join(root, "source"), "-o", path]);
  return { root, path, text };
})();

test("elevation folders give a calibration of several heights, whose H is the lowest ring's", async (t) => {
  const { root, path, text } = await raised;
  t.regex(text, /36 angles.*2 elevations from 5° to 35°[^]*Height matters much/);
  t.like(await inspect(path), { elevations: [5, 35], angles: evenlySpaced(36) });
  const low = await calibrate(join(root, "recorded/elevation_05"), { reference: join(root, "source/elevation_05") });
  t.deepEqual((await loadTransferFunctions(path)).H, low.H);
  t.is((await localize(await clip(70), { tf: low })).sources[0].elevation, undefined);
  const output = join(root, "tf.pth");
  const made = await calibrate(join(root, "recorded"), { reference: join(root, "source"), output, selfTest: false });
  t.deepEqual(await loadTransferFunctions(output), made);
});

test("localize, evaluate, track and separate use every height, and say which", async (t) => {
  const [{ path: tf }, csv] = [await raised, join(scratch(), "table.csv")];
  const [low, high] = [await clip(72), await clip(203, { voice: 1, stage: HIGH })];
  const mix = low.map((sample, at) => sample + high[at]);
  const places = (sources) =>
    sources
      .map(({ angle, elevation }) => [Math.round(angle / 10), Math.round(elevation)])
      .toSorted((a, b) => a[0] - b[0]);
  t.deepEqual(places((await localize(low, { tf })).sources), [[7, 5]]);
  t.deepEqual(places((await collect(track(high, { tf, csv }))).at(-1).sources), [[20, 35]]);
  t.regex(readFileSync(csv, "utf8"), /confidence,elevation\r?\n[^]*,35\r?\n$/);
  t.deepEqual(places((await separate(mix, { tf })).sources), [
    [7, 5],
    [20, 35],
  ]);
  t.is((await evaluate([{ audio: high, angles: [203] }], { tf, csv })).accuracy, 100);
  t.regex(readFileSync(csv, "utf8"), /failure,elevation\r?\n.*,35\r?\n$/);
});

test("elevations that make no sense are refused by name", async (t) => {
  const refuses = async (names, message) => {
    const root = scratch();
    for (const name of names) put(join(root, name, "take.wav"), wav(noise(RATE)));
    mkdirSync(join(root, "notes"));
    await t.throwsAsync(calibrate(root, SILENT), { message });
  };
  await refuses(["elevation_95/angle_0"], /elevation_95 does not name an elevation/);
  await refuses(["elevation_5/angle_0", "elevation_05/angle_0"], /are the same elevation/);
  await refuses(["elevation_5/angle_0", "angle_10"], /angle_10 has no elevation/);
  await refuses(["elevation_5/angle_0", "elevation_20/angle_0"], /only one angle at its lowest elevation, 5°/);
  const [first, second] = await recordings([0, 90]);
  await t.throwsAsync(calibrate([{ ...first, elevation: 10 }, second]), { message: /for all directions or for none/ });
});

test("what fits no direction gets a low confidence and a warning", async (t) => {
  const { tf } = await device();
  const bare = stageOf({ shape: [1, 360], data: new Float32Array(360).fill(1) });
  const tune = Float32Array.from(
    { length: 3 * RATE },
    (_, n) =>
      [1, 2, 3, 4].reduce((sum, k) => sum + Math.sin(0.1 * k * n * 2 ** (Math.floor(n / 6000) / 6)) / k, 0) *
      Math.exp(-(n % 6000) / 3000),
  );
  const cases = [
    [await clip(50, { stage: HIGH }), 1],
    [await clip(50, { stage: bare }), 1],
    [await clip([50, 200], { stage: HIGH }), 2],
    [await clip(50, { sound: tune }), 1],
    [noise(3 * RATE), 2],
  ];
  for (const [index, [audio, count]] of cases.entries()) {
    const { sources, warnings = [] } = await localize(audio, { tf, sources: count, ...SILENT });
    t.true(
      sources.every(({ confidence }) => confidence < 0.25),
      `case ${index}: ${JSON.stringify(sources)}`,
    );
    t.regex(warnings.join(), /fits no calibrated direction.*another device/, `case ${index}`);
  }
  const said = [];
  const lines = await collect(track(await clip(50, { stage: HIGH, seconds: 6 }), { tf, ...warningsInto(said) }));
  t.true(lines.at(-1).sources[0].confidence < 0.25);
  t.regex(said.join(), /fits no calibrated direction/);
});

test("the band of a low-passed recording is found, whatever its rate says", async (t) => {
  // A windowed sinc that ends at 5 kHz.
  const filter = Array.from(
    { length: 129 },
    (_, n) =>
      (n === 64 ? 0.625 : Math.sin(0.625 * Math.PI * (n - 64)) / (Math.PI * (n - 64))) *
      Math.sin((Math.PI * n) / 128) ** 4,
  );
  const [audio, { tf }, said] = [await clip(140), await device(), []];
  const dull = audio.map((_, n) => filter.reduce((sum, tap, k) => sum + tap * (audio[n - k] ?? 0), 0));
  const found = await localize(dull, { tf, ...warningsInto(said) });
  const lines = await collect(track(dull, { tf, ...warningsInto(said) }));
  t.true([found, lines.at(-1)].every(({ sources }) => apart(sources[0].angle, 140) < 5));
  t.is(said.length, 2);
  for (const warning of said) t.regex(warning, /narrower band.* to 4[6-9]\d\d Hz/);
});
