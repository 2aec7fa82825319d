import { join } from "node:path";
import test from "ava";
import { DataProcessor, Evaluator, NMFConfig, NMFSoundLocalizer, TransferFunctionProcessor, USMTrainer } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { device, scratch, SILENT, speechFolders } from "./support";

const speech = speechFolders(scratch(), evenlySpaced(8), 5);
test("the toolkit's classes work one by one, and a model survives its file", async (t) => {
  const config = new NMFConfig({
    solver: "penalized",
    nAtomsPerSpeaker: 4,
    nSpeakers: 2,
    usmMaxIter: 20,
    maxIter: 30,
    nTestExamples: 6,
    ...SILENT,
  });
  const pack = await new DataProcessor(config).processFullDataset(await speech);
  t.is(new Set(pack.testData.map(({ angles }) => angles[0])).size, 6);
  const dictionary = await new USMTrainer(config).trainUsm(pack.speakerData);
  t.is(dictionary.W.shape[1], 8);
  const [localizer, restored, path] = [
    new NMFSoundLocalizer(config),
    new NMFSoundLocalizer(SILENT),
    join(scratch(), "model.pth"),
  ];
  await localizer.loadSourceDictionary(dictionary);
  await localizer.loadTransferFunctions(pack.transferFunctions);
  const unweighted = await localizer.localize(pack.testData[0].audio);
  localizer.setFrequencyWeights(pack.transferFunctions.freqs.map((f) => 1 + f / 1000));
  const result = await localizer.localize(pack.testData[0].audio);
  t.notDeepEqual(result.groupNorms, unweighted.groupNorms);
  t.true(
    result.activations.shape[0] === 64 &&
      result.losses.every((loss, index) => index === 0 || loss <= result.losses[index - 1]),
  );
  await localizer.saveModel(path);
  await restored.loadModel(path);
  t.deepEqual(await restored.localize(pack.testData[0].audio), result);
  t.is((await new Evaluator(config).evaluateLocalization(restored, pack.testData)).clips, 6);
});

test("normalizing and contrast do what their names say", (t) => {
  const processor = new TransferFunctionProcessor();
  const tf = {
    H: { shape: [2, 2], data: Float32Array.of(1, 4, 8, 2) },
    angles: [0, 90],
    freqs: [100, 200],
    sampleRate: 16_000,
  };
  const values = ({ H }) => Array.from(H.data, (value) => Number(value.toFixed(4)));
  const expected = {
    none: [1, 4, 8, 2],
    global: [0.125, 0.5, 1, 0.25],
    per_freq: [0.25, 1, 1, 0.25],
    mean: [0.4, 1.6, 1.6, 0.4],
    reference: [0.25, 1, 4, 1],
  };
  for (const [method, numbers] of Object.entries(expected))
    t.deepEqual(values(processor.normalize(tf, method)), numbers, method);
  t.deepEqual(values(processor.enhanceContrast(tf)), [0.5, 8, 16, 1]);
  t.deepEqual(processor.nearestDirection(tf, 300), { index: 0, angle: 0 });
});

test("a spectrogram is factorized as it is, and never cut or padded to fit", async (t) => {
  const localizer = new NMFSoundLocalizer({ nFft: 2048, freqMin: 500, freqMax: 1500, maxIter: 3 });
  await localizer.loadTransferFunctions((await device()).tf);
  const flat = (bins) => ({ shape: [bins, 5], data: new Float32Array(5 * bins).fill(1) });
  t.deepEqual((await localizer.factorize(flat(129))).activations.shape, [72 * 32, 5]);
  await t.throwsAsync(localizer.factorize(flat(128)), { message: /128 bins, but the model has 129/ });
});
