import { join } from "node:path";
import test from "ava";
import { calibrate, loadTransferFunctions, localize } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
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

test("the self-test of a body that is the same from both sides promises half", async (t) => {
  const half = await recordings(evenlySpaced(72).slice(0, 36));
  const both = [...half, ...half.map((direction) => ({ ...direction, angle: direction.angle + 180 }))];
  const { expectedAccuracy, confusions } = (await calibrate(both, SILENT)).report.selfTest;
  t.true(Math.abs(expectedAccuracy - 50) <= 12, String(expectedAccuracy));
  t.true(confusions.length > 0 && confusions.every(([a, b]) => apart(a + 180, b) <= 10), String(confusions));
});

test("the contrast of two directions that are 1 + z/2 and 1 - z/2 is the closed form's", async (t) => {
  const impulses = [0.5, -0.5].map((reflection, index) => ({
    angle: 180 * index,
    recordings: [Float32Array.from({ length: 256 }, (_, tap) => (tap === 32 ? 1 : tap === 40 ? reflection : 0))],
  }));
  const { contrastDb } = (await calibrate(impulses, { played: "impulse", ...SILENT })).report.selfTest;
  // Each is atanh(z/2) nepers from their mean, whose series has the odd powers.
  const nepers = Math.sqrt([1, 3, 5].reduce((sum, k) => sum + (0.5 ** k / k) ** 2 / 2, 0));
  t.true(Math.abs(contrastDb - 8.686 * nepers) < 0.2, `${contrastDb} ${8.686 * nepers}`);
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
  t.notRegex(said, /at (0|150|180|210|240|300|330)°/);
});

test("a bare microphone is called one", async (t) => {
  const { report } = await calibrate(
    evenlySpaced(12).map((angle) => ({ angle, recordings: [noise(4 * RATE, angle)] })),
    SILENT,
  );
  t.regex(report.warnings.join(), /bare microphone/);
  // A guess among twelve angles.
  t.is(report.selfTest.expectedAccuracy, 8);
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
