import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { enhance, extend, quality, score, trainNetwork } from "../ts";
import { modelPath, shippedVoices } from "../ts/models/shipped";
import { cli, joinSamples, noise, put, RATE, ROOT, scratch, wav, HAS_TRAINER } from "./support";

async function noisy(voice, snr) {
  const clean = (await shippedVoices({}))[voice];
  const hiss = noise(clean.length, voice + 1, (10 ** (-snr / 20) * Math.hypot(...clean)) / Math.sqrt(clean.length));
  return clean.map((x, at) => 0.05 * (x + hiss[at]));
}

test("the estimates follow the SNR, at any level, offset and rate", async (t) => {
  const [low, high] = [await quality(await noisy(2, -3)), await quality(await noisy(2, 9))];
  t.true(Math.abs(low.siSdr + 3) < 3 && Math.abs(high.siSdr - 9) < 3 && high.stoi > low.stoi + 0.05);
  const { samples } = await extend(await noisy(2, 9), { rate: 17_000 });
  const other = await quality({ samples: samples.map((x) => 1e-4 * x), sampleRate: 17_000 });
  t.true(Math.abs(other.stoi - high.stoi) < 0.01 && Math.abs(other.siSdr - high.siSdr) < 0.3);
  t.true(Math.abs(other.activeLevel + 80 - high.activeLevel) < 0.2);
  t.true(Math.abs((await quality((await noisy(2, 9)).map((x) => x + 0.1))).siSdr - high.siSdr) < 0.2);
});

test("segments cover the clip at their stride, and those with no speech give null and the reason", async (t) => {
  const samples = joinSamples([(await noisy(2, 10)).subarray(0, 3 * RATE), noise(4 * RATE, 1, 0.01)]);
  const { segments, stoi } = await quality(samples);
  t.like(segments, [
    { start: 0, end: 3, stoi },
    { start: 3, stoi: null },
    { start: 4, end: 7, siSdr: null },
  ]);
  t.regex(segments[1].reason, /too little speech/);
  t.deepEqual(
    (await quality(samples, { stride: 2 })).segments.map(({ start }) => start),
    [0, 2, 4],
  );
  t.like(await quality(new Float32Array(RATE)), {
    stoi: null,
    activeLevel: null,
    speechActivity: 0,
    reason: "it is silent",
  });
  t.like(await quality(samples.subarray(9000, 9003)), { stoi: null });
  await t.throwsAsync(quality(samples, { model: modelPath("highs") }), { message: /is no quality network/ });
});

test("a text file lists the inputs, and a table gets a row for each", async (t) => {
  const root = scratch();
  put(join(root, "in", "=a.wav"), wav(await noisy(2, 10)));
  const list = put(join(root, "list.txt"), '\uFEFF# takes\r\n"in\\=a.wav"\r\n\r\nlost.wav\r\n');
  const { lines, status } = cli(["quality", list, "--csv", join(root, "q.csv"), "--json"]);
  t.true(status === 1 && lines[0].stoi > 0.5 && /lost.wav/.test(lines[1].error));
  const rows = readFileSync(join(root, "q.csv"), "utf8").trim().split("\n");
  t.deepEqual([rows[0], rows.length], ["file,stoi,siSdr,activeLevel,speechActivity,reason", 3]);
});

const withTrainer = HAS_TRAINER ? test.serial : test.serial.skip;

withTrainer("train-network quality learns from damage that it makes", async (t) => {
  const root = scratch();
  for (const voice of [0, 1, 2, 3, 4, 5]) put(join(root, "speech", `${voice}.wav`), wav(await noisy(voice, 80)));
  const data = { speech: join(root, "speech"), noise: put(join(root, "hiss.wav"), wav(noise(4 * RATE))) };
  const { best, history, output } = await trainNetwork("quality", {
    ...data,
    variety: 0,
    seconds: 1,
    epochs: 8,
    output: join(root, "q.npz"),
  });
  t.true(best.validationLoss < 0.8 * history[0].validationLoss);
  const [low, high] = await quality([await noisy(7, 0), await noisy(7, 20)], { model: output });
  t.true(high.siSdr > low.siSdr + 3);
});

withTrainer("a second table's warp is learned, and pooling the two does worse", async (t) => {
  const [root, shares] = [scratch(), Array.from({ length: 20 }, (_, at) => at / 19)];
  const files = await Promise.all(
    shares.map(async (share, at) => put(join(root, `${at}.wav`), wav(await noisy(at, 20 * share - 5)))),
  );
  const table = (name, rating) =>
    put(join(root, name), `audio_path,MOS\n${shares.map((share, at) => `${at}.wav,${rating(share)}\n`).join("")}`);
  const ratings = [table("a.csv", (share) => 1 + 4 * share), table("b.csv", (share) => 1 + 4 * share ** 3)];
  const train = async (align) => {
    const run = await trainNetwork("quality", {
      ratings,
      align,
      epochs: 20,
      batch: 8,
      seconds: 2,
      output: join(root, "mos.npz"),
    });
    const found = await quality(files, { model: run.output });
    return { ...run, error: Math.hypot(...found.map(({ mos }, at) => mos - 1 - 4 * shares[at])) };
  };
  const [aligned, pooled] = [await train(true), await train(false)];
  t.true(aligned.error < 0.8 * pooled.error, `${aligned.error} against ${pooled.error}`);
  // The middle of the first scale is 1.5 on the second.
  t.true(Math.abs(aligned.alignments[1].points[4][1] - 1.5) < 0.4 && existsSync(aligned.alignmentsPlot));
});

/** Its three outputs are the mean of the samples plus 2, 3 and 4. */
const ONNX = join(ROOT, "__test__", "fixtures", "mean.onnx");

// DNSMOS runs in the training addon.
withTrainer("CHiME-7 UDASE goes from its inputs to its two tables", async (t) => {
  const [root, out] = [scratch(), scratch()];
  for (const subset of ["1", "2"])
    for (const [part, snr] of Object.entries({ mix: 5, speech: 90, noise: -40 }))
      put(join(root, "eval", subset, `S01_P01_0a_${part}.wav`), wav(await noisy(2, snr)));
  await enhance([root], { output: out, chimeNames: true, bits: 16, loudness: -30 });
  t.deepEqual(readdirSync(join(out, "eval", "1")), ["S01_P01_0a_output.wav"]);
  const rowsOf = (name) => readFileSync(join(root, name), "utf8").trim().split("\n");
  const { files, mean } = await score(root, out, { noisy: root, chime: join(root, "a.csv") });
  t.true(
    files.length === 2 &&
      files[0].reference.endsWith("_speech.wav") &&
      Math.abs(mean.siSdr - mean.gain.siSdr - 5) < 0.2,
  );
  t.is(rowsOf("a.csv")[2], `eval/2,S01_P01_0a_mix.wav,S01_P01_0a_output.wav,${files[1].siSdr}`);
  await quality([out], { model: ONNX, chime: join(root, "b.csv") });
  // The published polynomials at 2, 3 and 4.
  t.like(rowsOf("b.csv"), [
    "subset,input_file_name,output_file_name,SIG_MOS,BAK_MOS,OVR_MOS",
    "eval/1,S01_P01_0a.wav,S01_P01_0a_output.wav,2.111,3.246,3.425",
  ]);
  await t.throwsAsync(quality(noise(RATE), { model: join(root, "a.csv") }), { message: /a.csv is no ONNX model/ });
});
