// What consumer gear does to takes. The device here only scales the sound, by another gain at each angle.
import test from "ava";
import { calibrate } from "../ts";
import { joinSamples, noise, RATE, SILENT } from "./support";

const rest = (seconds) => new Float32Array(seconds * RATE);
const HISS = noise(4 * RATE, 1);
const SWEEP = Float32Array.from({ length: 3 * RATE }, (_, at) => {
  const growth = Math.log(7900 / 20) / 3;
  return 0.5 * Math.sin((2 * Math.PI * 20 * Math.expm1((growth * at) / RATE)) / growth);
});
const padded = (samples) => joinSamples([rest(0.5), samples, rest(0.5)]);

function heard(played, gain) {
  const floor = noise(played.length, 50 + 10 * gain, 0.001);
  return played.map((sample, at) => gain * sample + floor[at]);
}

async function calibrated(reference, first, options = {}) {
  const played = reference.samples?.[1] ?? reference;
  const takes = [first(heard(padded(played), 1)), heard(padded(played), 0.5), heard(padded(played), 0.7)];
  const list = takes.map((take, index) => ({ angle: 90 * index, recordings: [take], references: [reference] }));
  const tf = await calibrate(list, { selfTest: false, ...options, ...SILENT });
  return { ...tf, said: tf.report.warnings.join("\n") };
}

const faint = (length) => noise(length, 9, 0.001);
const FAULTS = {
  "ends before": [SWEEP, (take) => take.subarray(0, 3.2 * RATE)],
  dropout: [SWEEP, (take) => take.fill(0, 2 * RATE, 2 * RATE + 2048)],
  "lacks the start": [HISS, (take) => joinSamples([faint(1.5 * RATE), take.subarray(1.5 * RATE)])],
  "lost samples": [HISS, (take) => joinSamples([take.subarray(0, 2 * RATE), take.subarray(2 * RATE + 256)])],
  click: [HISS, (take) => take.map((sample, at) => (at >= 2 * RATE && at < 2 * RATE + 80 ? 4 * (-1) ** at : sample))],
};

for (const [cause, [played, spoil]] of Object.entries(FAULTS)) {
  test(`a spoiled take is named with its cause, and not blamed on noise: ${cause}`, async (t) => {
    const [spoiled, sound] = [await calibrated(played, spoil), await calibrated(played, (take) => take)];
    t.regex(spoiled.said, new RegExp(`at 0°.*${cause}`));
    t.notRegex(spoiled.said, /noisy|louder|at 90°/);
    t.is(sound.said, "");
    t.true(spoiled.freqs.at(-1) > 0.98 * sound.freqs.at(-1));
  });
}

test("a sweep that was played thrice is no fault, but noise is still called noise", async (t) => {
  t.is((await calibrated(SWEEP, (take) => joinSamples([take, take, take]))).said, "");
  const din = noise(5 * RATE, 77, 0.05);
  t.regex((await calibrated(HISS, (take) => take.map((sample, at) => sample + din[at]))).said, /noisy/);
});

test("mono takes go with a reference whose signal is in its second channel", async (t) => {
  const marks = rest(3).map((_, at) => (at < 800 ? 0.3 * Math.sin(at) : 0));
  for (const options of [{}, { channel: 1 }]) {
    const { H } = await calibrated({ samples: [marks, SWEEP], sampleRate: RATE }, (take) => take, options);
    const row = 3 * (H.shape[0] >> 1);
    t.true(Math.abs(H.data[row + 1] / H.data[row] - 0.5) < 0.02);
  }
});
