import test from "ava";
import { calibrate, evaluate, localize } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { apart, clip, device, noise, RATE, recordings, SILENT, stageOf, TAPS } from "./support";

const ANGLES = [3, 48, 95, 134, 177, 226, 262, 315];

/** The simulated body at one spot of a room: a reflection after `gap` taps, and a tail of RT60 0.3 s. */
function inRoom(seed, gap = 80, reverb = 0.8) {
  const [length, data] = [4000, new Float32Array(4000 * 360)];
  const level = Math.sqrt(TAPS.data.reduce((sum, tap) => sum + tap * tap, 0) / 360);
  for (let direction = 0; direction < 360; direction++) {
    const tail = noise(length, 360 * seed + direction, (reverb * level) / 15);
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
  t.regex(await said(inRoom(1, 80, 4)), /reverberation is 1\d(\.\d)? dB louder.*Move the loudspeaker closer/);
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
