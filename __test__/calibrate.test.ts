import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { analyze, calibrate, loadTransferFunctions, localize } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { findAngleFiles } from "../ts/files/angle-folders";
import { apart, clip, noise, noiseFolders, npy, put, RATE, recordings, scratch, SILENT, TAPS, wav } from "./support";

const QUICK = { selfTest: false, ...SILENT };
const finds = async (tf, angle, within = 3) =>
  apart((await localize(await clip(angle, { voice: 20 }), { tf })).sources[0].angle, angle) <= within;

test("a known filter is recovered from folders of WAV and .npy", async (t) => {
  const [root, played] = [scratch(), noise(4 * RATE)];
  for (const delay of [3, 7]) {
    put(join(root, `recorded/angle_${delay}/a.wav`), wav(played.map((x, n) => x - 0.5 * (played[n - delay] ?? 0))));
    put(join(root, `source/angle_${delay}/a.npy`), npy(played));
  }
  const { H, freqs, angles } = await calibrate(join(root, "recorded"), { reference: join(root, "source"), ...QUICK });
  t.deepEqual(
    [angles, H.shape],
    [
      [3, 7],
      [2049, 2],
    ],
  );
  const errors = freqs
    .slice(5)
    .flatMap((f, bin) =>
      angles.map((delay, column) =>
        Math.abs(H.data[2 * (bin + 5) + column] - Math.sqrt(1.25 - Math.cos((2 * Math.PI * f * delay) / RATE))),
      ),
    );
  t.true(Math.max(...errors) < 0.02);
});

test("noise alone, impulse responses and speech alone all calibrate", async (t) => {
  const alone = await calibrate(
    (await recordings()).map((direction) => ({ ...direction, references: undefined })),
    QUICK,
  );
  const array = await calibrate(put(join(scratch(), "responses.npy"), npy(TAPS.data, TAPS.shape)), {
    angles: "0:360:1",
    ...QUICK,
  });
  const files = scratch();
  for (const angle of evenlySpaced(72))
    put(join(files, `angle_${angle}.wav`), wav(TAPS.data.filter((_, at) => at % 360 === angle)));
  const spoken = await Promise.all(
    evenlySpaced(24).map(async (angle) => ({
      angle,
      recordings: await Promise.all([0, 1, 2, 3, 4, 5].map((voice) => clip(angle, { voice }))),
    })),
  );
  const all = [alone, array, await calibrate(files, QUICK), await calibrate(spoken, QUICK)];
  t.deepEqual(
    all.map(({ report }) => report.played),
    ["noise", "impulse", "impulse", "speech"],
  );
  for (const tf of all) t.true(await finds(tf, 135));
});

test("a good calibration passes its self-test with no warning", async (t) => {
  const { report } = await calibrate(await recordings());
  t.deepEqual(report.warnings, []);
  t.true(report.selfTest.expectedAccuracy > 90);
});

test("clipped, noisy, short and duplicate recordings are named", async (t) => {
  const list = await recordings(evenlySpaced(12));
  const change = (index, how) => (list[index].recordings = [how(list[index].recordings[0])]);
  change(1, (x) => x.map((value) => Math.max(-0.08, Math.min(0.08, value))));
  change(2, (x) => noise(x.length, 9, 0.05).map((value, n) => value + x[n]));
  change(3, (x) => x.subarray(0, 5000));
  list[9] = { ...list[4], angle: 270 };
  const said = (await calibrate(list, SILENT)).report.warnings.join("\n");
  for (const pattern of [
    /at 30° is clipped/,
    /at 60° is noisy/,
    /at 90° is too short/,
    /270° is a duplicate of .*120°/,
    /120° and 270° have the same/,
  ])
    t.regex(said, pattern);
});

test("a bare microphone is called one", async (t) => {
  const { report } = await calibrate(
    evenlySpaced(12).map((angle) => ({ angle, recordings: [noise(4 * RATE, angle)] })),
    SILENT,
  );
  t.regex(report.warnings.join(), /bare microphone/);
  t.true(report.selfTest.expectedAccuracy < 40);
});

test("angle folders are read as people name them, past litter and loops", (t) => {
  const root = join(scratch(), "mes données");
  for (const name of ["angle_5", "angle_010", "Angle_15", "angle_-30", "angle_22.5"])
    put(join(root, name, "é 1.WAV"), wav(noise(10)));
  for (const litter of [".DS_Store", "notes.txt", "angle_5/._é 1.WAV", "angle_5/notes.txt"])
    put(join(root, litter), "litter");
  put(join(root, "angle_5/no extension"), wav(noise(10)));
  symlinkSync(root, join(root, "angle_5", "loop"), "junction");
  t.deepEqual(
    findAngleFiles(root).map(({ angle, files }) => [angle, files.length]),
    [
      [-30, 1],
      [5, 2],
      [10, 1],
      [15, 1],
      [22.5, 1],
    ],
  );
  mkdirSync(join(root, "angle_330"));
  t.throws(() => findAngleFiles(root), { message: /angle_330 is empty/ });
  put(join(root, "angle_330/a.wav"), wav(noise(10)));
  t.throws(() => findAngleFiles(root), { message: /angle_-30 and .*angle_330 are the same angle/ });
});

test("the toolkit's improved method divides by a reference, and its file still localizes", async (t) => {
  const [{ recorded }, output] = [await noiseFolders(scratch(), evenlySpaced(24)), join(scratch(), "tf.pth")];
  const options = { method: "improved", referenceAngle: 90, freqMin: 500, freqMax: 1500, ...QUICK };
  const [plain, stretched] = [
    await calibrate(recorded, { ...options, applyContrastEnhancement: false }),
    await calibrate(recorded, options),
  ];
  t.deepEqual(plain.H.shape, [129, 24]);
  t.true(plain.freqs.every((_, bin) => plain.H.data[24 * bin + 6] === 1));
  const ratio = ({ H }) => H.data[1000] / H.data[1001];
  t.true(Math.abs(ratio(stretched) - ratio(plain) ** 2) < 1e-4);
  await calibrate(recorded, { method: "improved", output, ...QUICK });
  t.true(await finds(await loadTransferFunctions(output), 135));
});

test("a bare H from elsewhere localizes, and one that fits no grid is refused", async (t) => {
  const { H } = await calibrate(await recordings(), { nFft: 512, ...QUICK });
  const path = put(join(scratch(), "H.npy"), npy(H.data, H.shape));
  t.true(await finds(await loadTransferFunctions(path, { nFft: 512, angles: "0:360:5" }), 212));
  await t.throwsAsync(loadTransferFunctions(path, { nFft: 1024, ...SILENT }), { message: /257 bins.*nFft 1024/ });
});

test("the best subset leaves out a repeated response", async (t) => {
  const list = await recordings([0, 90, 180]);
  const { subset, maxCorrelation } = await analyze(await calibrate([...list, { ...list[0], angle: 270 }], QUICK), {
    subset: 3,
  });
  t.true(subset.angles.includes(90) && subset.angles.includes(180) && maxCorrelation > 0.9999);
});
