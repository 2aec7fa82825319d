import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { calibrate, DataError, localize, run, signal, UsageError } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { takeOf } from "./rounds";
import {
  apart,
  cli,
  clip,
  noise,
  put,
  RATE,
  recordings,
  scratch,
  SILENT,
  speechFolders,
  warningsInto,
  wav,
} from "./support";

const ROUND = { step: 15, turnSeconds: 1 };
const QUICK = { selfTest: false, ...SILENT };
const sound = takeOf(ROUND);

test("signal writes a 16-bit WAV of under three minutes, its steps, and a dial that fits A4 and Letter", (t) => {
  const [output, dial] = ["signal.wav", "dial.svg"].map((name) => join(scratch(), name));
  const [{ seconds, steps, ...rest }] = cli(["signal", "-o", output, "--dial", dial, "--json"]).lines;
  t.is(rest.output, output);
  t.deepEqual(
    steps.map(({ angle }) => angle),
    evenlySpaced(36),
  );
  t.true(seconds <= 180);
  const bytes = readFileSync(output);
  t.deepEqual([bytes.readUInt16LE(20), bytes.readUInt32LE(24), bytes.readUInt16LE(34)], [1, 48_000, 16]);
  t.true(Math.abs((bytes.length - 44) / 96_000 - seconds) < 1e-3);
  t.true(Math.abs(steps[1].start - steps[0].end - 2.5) < 1e-9);
  const [, width, height] = /width="(\d+)mm" height="(\d+)mm" viewBox="0 0 \1 \2"/.exec(readFileSync(dial, "utf8"));
  t.true(Number(width) <= 210 - 20 && Number(height) <= 279.4 - 20);
  t.regex(cli(["signal", "-o", output]).text, /1 m away: 35 cm above the table for seated/);
});

test("an arc has both its ends, and a round that cannot be is refused", async (t) => {
  const { steps } = await signal({ arc: [-90, 90], step: 22.5 });
  t.deepEqual(
    steps.map(({ angle }) => angle),
    [-90, -67.5, -45, -22.5, 0, 22.5, 45, 67.5, 90],
  );
  await t.throwsAsync(signal({ arc: [0, 5] }), { instanceOf: UsageError, message: /shorter than one step/ });
  await t.throwsAsync(signal({ step: 1 }), { instanceOf: UsageError, message: /29 minutes, and the limit is 20/ });
});

test("one take calibrates from the command line, and talkers are then found", async (t) => {
  const folder = scratch();
  const [take, reference, output] = ["take.wav", "signal.wav", "tf.npz"].map((name) => join(folder, name));
  await signal({ ...ROUND, output: reference });
  put(take, wav(Float32Array.from([...noise(3 * RATE, 1, 3e-4), ...(await sound).take])));
  const { lines, stderr } = cli(["calibrate", take, "--reference", reference, "-o", output, "--json"]);
  t.is(stderr, "");
  t.deepEqual([lines[0].angles, lines[0].report.spoiled, lines[0].report.driftPpm], [evenlySpaced(24), [], 0]);
  for (const angle of [30, 135, 255])
    t.true(apart((await localize(await clip(angle), { tf: output })).sources[0].angle, angle) <= 3);
  t.regex(cli(["calibrate", take, "--reference", reference, "-o", take]).stderr, /is an input/);

  const speechDataRoot = await speechFolders(join(folder, "speech"), [45, 180], 1);
  const { stages } = await run(take, { reference, speechDataRoot, output: join(folder, "run"), ...SILENT });
  t.is(stages.evaluation.results.accuracy, 100);
});

test("spoiled steps are named with their angles, and the rest is kept", async (t) => {
  const { take, steps, reference } = await takeOf(ROUND, (angle) => (angle === 90 ? 75 : angle));
  const cough = Math.round(RATE * (steps[2].start + 0.25));
  noise(RATE / 5, 3, 0.2).forEach((sample, at) => (take[cough + at] += sample));
  const said = [];
  const { angles, report } = await calibrate(take, { reference, selfTest: false, ...warningsInto(said) });
  t.deepEqual(report.spoiled, [
    { angle: 30, cause: "disturbed", kept: true },
    { angle: 90, cause: "unturned", kept: false },
  ]);
  t.deepEqual(
    angles,
    evenlySpaced(24).filter((angle) => angle !== 90),
  );
  t.regex(said.join("\n"), /^The take: the step at 30° was disturbed.*\nThe take: the step at 90° sounds just like/);
});

test("a take that stops early gives its arc, with a warning", async (t) => {
  const { take, steps, reference } = await sound;
  const { angles, report } = await calibrate(take.subarray(0, RATE * (steps[13].start + 1)), { reference, ...QUICK });
  t.deepEqual(angles, evenlySpaced(24).slice(0, 13));
  t.regex(report.warnings.join(), /stops early, and lacks 195° to 345°. It covers the arc from 0° to 180°/);
});

test("a signal of version 1 is still understood, even as an MP3", async (t) => {
  const file = join(__dirname, "fixtures", "signal-1.mp3");
  const { angles, report } = await calibrate(file, { reference: file, ...SILENT });
  t.deepEqual([angles, report.spoiled, report.selfTest.atAnglesOnly], [[-22.5, 67.5], [], true]);
});

test("a wrong or a missing reference is a clear error", async (t) => {
  const [{ take, reference }, output] = [await sound, join(scratch(), "tf.npz")];
  const refused = (input, own, message) =>
    t.throwsAsync(calibrate(input, { ...QUICK, output, reference: own }), { instanceOf: DataError, message });
  await refused(
    take,
    await signal({ ...ROUND, step: 30 }),
    /holds no step of the reference. Either that is the wrong reference/,
  );
  await refused(take, noise(5 * RATE), /wrong reference for one take: the signal command did not write it/);
  await refused(take, undefined, /pass that file as --reference/);
  await refused(take.subarray(0, 8 * RATE), reference, /only 1 usable step/);
  t.false(existsSync(output));
});

test("one take in each elevation folder gives several elevations", async (t) => {
  const [root, round] = [scratch(), { step: 60, turnSeconds: 1 }];
  const [low, high] = [await takeOf(round), await takeOf(round, (angle) => angle + 25)];
  put(join(root, "elevation_10", "Recording 12.wav"), wav(low.take));
  put(join(root, "elevation_35", "take.wav"), wav(high.take));
  const tf = await calibrate(root, { reference: low.reference, ...QUICK });
  t.deepEqual(tf.heights.elevations, [...Array(6).fill(10), ...Array(6).fill(35)]);
  const [source] = (await localize(await clip(145), { tf })).sources;
  t.true(apart(source.angle, 120) <= 3 && Math.abs(source.elevation - 35) < 5, JSON.stringify(source));
});

test("a flat folder calibrates as its angle folders would, with the reference beside the takes", async (t) => {
  const [root, list] = [scratch(), await recordings([0, 30, 45, 330], undefined, 2, () => 1)];
  const reference = put(join(root, "noise 5s.wav"), wav(list[0].references[0]));
  ["0.wav", "30deg.wav", "angle-045.wav", "az_-30.wav"].forEach((name, index) =>
    put(join(root, name), wav(list[index].recordings[0])),
  );
  put(join(root, "talk.wav"), wav(noise(100)));
  const said = [];
  const flat = await calibrate(root, { reference, selfTest: false, ...warningsInto(said) });
  t.deepEqual(flat.angles, [-30, 0, 30, 45]);
  t.deepEqual(flat.H, (await calibrate([...list.slice(0, 3), { ...list[3], angle: -30 }], QUICK)).H);
  t.regex(said.join(), /talk.wav is left out/);
});
