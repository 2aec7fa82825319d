import { join } from "node:path";
import test from "ava";
import { extend, trainNetwork } from "../ts";
import { modelPath, shippedVoices } from "../ts/models/shipped";
import { cli, noise, put, RATE, scratch, siSdr, wav, HAS_TRAINER } from "./support";

/** A windowed sinc, centred, so that nothing is delayed. */
function lowPassed(samples, share) {
  const taps = Array.from({ length: 257 }, (_, at) => {
    const x = Math.PI * (at - 128);
    const window = 0.42 + 0.5 * Math.cos(x / 128) + 0.08 * Math.cos(x / 64);
    return window * (x === 0 ? share : Math.sin(share * x) / x);
  });
  return samples.map((_, at) => taps.reduce((sum, tap, lag) => sum + tap * (samples[at + lag - 128] ?? 0), 0));
}

const over = (samples, share) => lowPassed(samples, share).map((low, at) => samples[at] - low);
const decibels = (samples) => 10 * Math.log10(samples.reduce((sum, x) => sum + x * x, 0));
const frameLevels = (samples) =>
  Array.from({ length: samples.length >> 9 }, (_, at) => decibels(samples.subarray(at << 9, (at + 1) << 9)));
const voice = async () => (await shippedVoices({}))[2];

test("speech at 8 kHz keeps its band and its timing, and gets the same highs at any level and offset", async (t) => {
  const truth = await voice();
  const narrow = lowPassed(truth, 0.5).filter((_, at) => at % 2 === 0);
  const { samples, ...found } = await extend({ samples: narrow, sampleRate: 8000 });
  t.like(found, { sampleRate: RATE, bandEnd: 4000, extended: true });
  t.is(samples.length, truth.length);
  t.true(siSdr(lowPassed(truth, 0.45), lowPassed(samples, 0.45)) > 40);
  const faint = await extend({ samples: narrow.map((x) => 1e-5 * x), sampleRate: 8000 });
  t.true(siSdr(samples, faint.samples) > 40);
  const lifted = await extend({ samples: narrow.map((x) => x + 0.1), sampleRate: 8000 });
  const highsOf = (all) => over(all, 0.55).subarray(RATE / 2, -RATE / 2);
  t.true(siSdr(highsOf(samples), highsOf(lifted.samples)) > 15);
});

test("over six voices, the highs of a frame are within 10 dB of the true ones", async (t) => {
  const errors = [];
  for (const truth of (await shippedVoices({})).slice(0, 6)) {
    const { samples } = await extend({
      samples: lowPassed(truth, 0.5).filter((_, at) => at % 2 === 0),
      sampleRate: 8000,
    });
    const [due, made] = [truth, samples].map((all) => frameLevels(over(all, 0.55)));
    errors.push(...due.map((level, at) => Math.abs(level - made[at])));
  }
  const mean = errors.reduce((sum, error) => sum + error) / errors.length;
  t.true(mean < 10, `${mean} dB`);
});

test("a band that ends under the file's rate is found, and a whole one passes through", async (t) => {
  const truth = await voice();
  const { bandEnd, extended } = await extend(lowPassed(truth, 3400 / 8000));
  t.true(extended && Math.abs(bandEnd - 3400) <= 200, String(bandEnd));
  t.like(await extend(truth), { extended: false, samples: truth });
  t.like(await extend(truth, { rate: 48_000 }), {
    extended: true,
    bandEnd: 8000,
    samples: { length: 3 * truth.length },
  });
});

test("silence stays silent, odd lengths work, and too narrow a band or another task's model is refused", async (t) => {
  const at8k = (samples) => extend({ samples, sampleRate: 8000 });
  t.true((await at8k(new Float32Array(900))).samples.every((x) => x === 0));
  t.is((await at8k(noise(3))).samples.length, 6);
  await t.throwsAsync(extend({ samples: noise(900), sampleRate: 2000 }), { message: /nothing over 1000 Hz/ });
  await t.throwsAsync(extend(noise(900), { model: modelPath("denoiser") }), { message: /is no extend network/ });
});

(HAS_TRAINER ? test : test.skip)("train-network extend learns, and the command runs its model", async (t) => {
  const root = scratch();
  (await shippedVoices({})).slice(0, 6).forEach((own, index) => put(join(root, "speech", `${index}.wav`), wav(own)));
  const options = { speech: join(root, "speech"), epochs: 10, batch: 4, seconds: 1, output: join(root, "highs.npz") };
  const { best, history, output } = await trainNetwork("extend", options);
  t.true(best.validationLoss < 0.8 * history[0].validationLoss);
  const input = put(join(root, "call.wav"), wav(noise(8000), 8000));
  const { lines } = cli(["extend", input, "--model", output, "-o", join(root, "out"), "--json"]);
  t.like(lines, [{ output: join(root, "out", "call_output.wav"), extended: true }]);
});
