import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import test from "ava";
import { enhance, enhanceStream, inspect, localize, separate, trainNetwork, UsageError } from "../ts";
import { collect } from "../ts/audio/batch";
import { findCorpus } from "../ts/commands/train-network/corpus";
import { VERSION } from "../ts/core/package";
import { readStored, writeStored } from "../ts/files/stored";
import { modelPath, shippedVoices } from "../ts/models/shipped";
import {
  cli,
  clip,
  device,
  HAS_TRAINER,
  ROOT,
  joinSamples,
  noise,
  put,
  RATE,
  scratch,
  SILENT,
  siSdr,
  warningsInto,
  wav,
} from "./support";

const root = scratch();
const DATA = { speech: join(root, "speech"), noise: join(root, "hiss.wav"), snr: 0, variety: 0, seconds: 1, batch: 4 };
const TINY = {
  input: "bands",
  output: "mask",
  layers: [
    { type: "conv", units: 4 },
    { type: "conv", units: 1 },
  ],
};
const QUICK = { ...DATA, network: TINY, epochs: 3 };
let clean, noisy;

const withTrainer = HAS_TRAINER ? test.serial : test.serial.skip;

test.before(async () => {
  const voices = await shippedVoices({});
  voices.slice(0, 8).forEach((voice, index) => put(join(root, "speech", `p${index}_001.wav`), wav(voice)));
  put(DATA.noise, wav(noise(8 * RATE)));
  clean = voices[12];
  const hiss = noise(clean.length, 5, Math.hypot(...clean) / Math.sqrt(clean.length));
  noisy = clean.map((sample, at) => sample + hiss[at]);
});

const somewhere = () => join(scratch(), "model.npz");
const weightsOf = async (path) => ({ ...(await readStored(path, {})).entries, metadata: undefined });

for (const preset of ["gru", "blstm", "dense", "unet", "wave-unet", "conv-tasnet", "dccrn", "tf-gridnet"]) {
  withTrainer(`${preset} learns, and enhance runs it in time with the input`, async (t) => {
    const { output } = await trainNetwork("denoise", { ...DATA, preset, epochs: 10, output: somewhere() });
    const { samples } = await enhance(noisy, { model: output, gate: false });
    t.is(samples.length, noisy.length);
    t.true(siSdr(clean, samples) > siSdr(clean, noisy) + 1, `${siSdr(clean, samples)} dB`);
    const live = collect(
      enhanceStream(Readable.from([noisy.slice(0, 999), noisy.slice(999)]), { model: output, gate: false }),
    );
    if (["blstm", "wave-unet", "conv-tasnet", "tf-gridnet"].includes(preset))
      await t.throwsAsync(live, { message: /not causal/ });
    else t.deepEqual(joinSamples(await live), samples);
  });
}

withTrainer("a separator learns, and separate runs it with and without a calibration", async (t) => {
  // Voices that no network could fail to tell apart: a low hum and a high one, each of several speakers.
  const hum = (hertz, seed) =>
    noise(3 * RATE, seed, 0.01).map((hiss, at) => hiss + 0.2 * Math.sin((2 * Math.PI * hertz * at) / RATE));
  const speech = scratch();
  [110, 130, 150, 310, 350, 390].forEach((hertz, index) =>
    put(join(speech, `p${index}_001.wav`), wav(hum(hertz, index))),
  );
  const layers = [
    { type: "dense", units: 32 },
    { type: "dense", positions: 96, units: 7 },
  ];
  const network = { input: "bands", output: "talkers", layers };
  const { output } = await trainNetwork("separate", {
    speech,
    network,
    variety: 0,
    seconds: 1,
    batch: 4,
    epochs: 25,
    learningRate: 0.02,
    output: somewhere(),
  });
  const [low, high] = [hum(130, 8), hum(350, 9)];
  const { sources } = await separate(
    low.map((sample, at) => sample + high[at]),
    { model: output },
  );
  const ratios = [siSdr(high, sources[0].samples), siSdr(low, sources[1].samples)];
  t.true(Math.min(...ratios) > 6, String(ratios));
  const [{ tf }, mixture] = [await device(), await clip([60, 250])];
  const [own, shipped] = [await separate(mixture, { tf, model: output }), await separate(mixture, { tf })];
  t.true(siSdr(shipped.sources[0].samples, own.sources[0].samples) < 20);
  const alone = { speech: join(speech, "p0_001.wav"), output: somewhere() };
  await t.throwsAsync(trainNetwork("separate", alone), { message: /at least two speakers/ });
});

withTrainer("with dereverb, a network's target is the early sound", async (t) => {
  const response = noise(RATE / 2, 3, 0.05).map((tap, at) => (at === 0 ? 1 : tap * Math.exp(-at / 3000)));
  const options = { ...QUICK, snr: 60, epochs: 1, rooms: put(join(scratch(), "room.wav"), wav(response)) };
  // A new network only scales its input, so its SI-SDR says how far that is from the target.
  const firstLoss = async (dereverb) =>
    (await trainNetwork("denoise", { ...options, loss: "siSdr", dereverb, output: somewhere() })).history[0]
      .validationLoss;
  const [kept, removed] = [await firstLoss(false), await firstLoss(true)];
  t.true(kept < -20 && removed > kept + 8, `${kept} and ${removed}`);
  await t.throwsAsync(trainNetwork("denoise", { ...QUICK, dereverb: true, output: somewhere() }), {
    message: /needs --rooms/,
  });
});

withTrainer("inspect counts a network's weights and products", async (t) => {
  const { output } = await trainNetwork("denoise", { ...QUICK, epochs: 1, output: somewhere() });
  // 96 bands, each from 5 channels to 4 and to 1, in 62.5 frames a second.
  t.like(await inspect(output), { weights: 5 * 4 + 4 + 4 + 1, productsPerSecond: 96 * (5 * 4 + 4) * 62.5 });
});

withTrainer("a seed repeats a run, on any number of threads and across a stop", async (t) => {
  const options = { ...QUICK, batch: 20, inputNoise: 0.1, variety: 1 };
  const whole = await trainNetwork("denoise", { ...options, threads: 1, output: somewhere() });
  const [output, controller] = [somewhere(), new AbortController()];
  const onProgress = ({ done }) => done > 450 && controller.abort(new Error("stop"));
  await t.throwsAsync(trainNetwork("denoise", { ...options, output, onProgress, signal: controller.signal }));
  const rest = await trainNetwork("denoise", { ...options, output, threads: 3 });
  t.is(rest.resumedAt, 14);
  t.deepEqual(await weightsOf(output), await weightsOf(whole.output));
  t.deepEqual(readdirSync(join(output, "..")), ["model-history.csv", "model-history.svg", "model.npz"]);
  t.is(readFileSync(rest.csv, "utf8").trim().split("\n").length, 5);
  const other = await trainNetwork("denoise", { ...options, seed: 1, output: somewhere() });
  t.notDeepEqual(await weightsOf(other.output), await weightsOf(output));
});

withTrainer("a run that gets no better stops early, and one that turns NaN keeps its best model", async (t) => {
  const idle = await trainNetwork("denoise", {
    ...QUICK,
    epochs: 50,
    learningRate: 1e-8,
    patience: 2,
    output: somewhere(),
  });
  t.true(idle.stopped === "patience" && idle.history.length < 10);
  // Only the clock can end this one.
  const timed = await trainNetwork("denoise", {
    ...QUICK,
    epochs: 1e6,
    patience: 1e6,
    minutes: 0.01,
    output: somewhere(),
  });
  t.true(timed.stopped === "done" && timed.history.at(-1).seconds >= 0.6);
  const said = [];
  const wild = await trainNetwork("denoise", {
    ...QUICK,
    learningRate: 1e30,
    output: somewhere(),
    ...warningsInto(said),
  });
  t.like(wild, { stopped: "nan", best: { epoch: 0 } });
  t.regex(said.join(), /turned NaN/);
  t.true((await enhance(noisy, { model: wild.output })).samples.every(Number.isFinite));
});

withTrainer("speakers and noises for validation are kept apart, and pairs go by their corpora's names", async (t) => {
  const folder = scratch();
  const file = (...parts) => put(join(folder, ...parts), wav(noise(RATE)));
  for (const speaker of [1, 2, 3])
    for (const take of [1, 2]) ["clean", "noisy"].forEach((side) => file(side, `p23${speaker}_00${take}.wav`));
  const { training, validation } = await findCorpus("denoise", {
    clean: join(folder, "clean"),
    noisy: join(folder, "noisy"),
  });
  const speakers = ({ speech }) => [...new Set(speech.map(({ twin }) => /p23\d/.exec(twin)[0]))];
  t.deepEqual([speakers(training).length, speakers(validation).length], [2, 1]);
  t.false(speakers(training).includes(speakers(validation)[0]));

  const pair = { path: file("c", "clnsp11.wav"), twin: file("n", "noisy11_SNRdb_0.0_clnsp11.wav") };
  file("c", "clnsp1.wav");
  t.like((await findCorpus("denoise", { clean: join(folder, "c"), noisy: join(folder, "n") })).training.speech, [pair]);
  const pairs = put(
    join(folder, "pairs.csv"),
    "\uFEFFNoisy;Clean\r\nn\\noisy11_SNRdb_0.0_clnsp11.wav;c\\clnsp11.wav\r\n",
  );
  t.like((await findCorpus("denoise", { pairs })).training.speech, [pair]);
  t.is((await trainNetwork("denoise", { pairs, network: TINY, epochs: 1, output: somewhere() })).stopped, "done");

  const mixed = await findCorpus("denoise", { trainingSpeech: DATA.speech, trainingNoise: DATA.noise });
  t.is(mixed.training.noise[0].span[1], mixed.validation.noise[0].span[0]);
});

test("pairs that share a clean file stay on one side, and no file is paired with itself", async (t) => {
  const folder = scratch();
  const file = (...parts) => put(join(folder, ...parts), wav(noise(100)));
  for (let index = 1; index <= 10; index++) {
    file("c", `clnsp${index}.wav`);
    for (const snr of [0, 10, 20]) file("n", `noisy${index}_SNRdb_${snr}.0_clnsp${index}.wav`);
    for (const part of ["mixture", "foreground", "background"]) file("brever", `0000${index}_${part}.flac`);
  }
  const { training, validation } = await findCorpus("denoise", { clean: join(folder, "c"), noisy: join(folder, "n") });
  t.deepEqual([training.speech.length + validation.speech.length, validation.speech.length % 3], [30, 0]);
  t.true(validation.speech.length > 0);
  t.false(validation.speech.some((held) => training.speech.some(({ path }) => path === held.path)));

  const inOne = (name) =>
    findCorpus("denoise", { clean: join(folder, name), noisy: join(folder, name), onWarning: t.fail });
  const pairs = Object.values(await inOne("brever")).flatMap(({ speech }) => speech);
  t.is(pairs.length, 10);
  for (const { path, twin } of pairs) t.is(twin.replace("_mixture", "_foreground"), path);
  await t.throwsAsync(inOne("c"), { message: /other than itself/ });
  const table = put(join(folder, "pairs.csv"), "noisy,clean\nc/clnsp1.wav,./c/clnsp1.wav\n");
  await t.throwsAsync(findCorpus("denoise", { pairs: table }), { message: /line 2.*paired with itself/ });
});

test("the trainer is found from the working folder, if it has this version", (t) => {
  const trainedWith = (version) => {
    const cwd = scratch();
    const own = join(cwd, "node_modules", "nmf-sound-localizer-training");
    put(join(own, "package.json"), JSON.stringify({ version }));
    for (const ending of ["", "-gnu", "-msvc"]) {
      const binary = join(
        own,
        "node_modules",
        "@nmf-sound-localizer",
        `training-${process.platform}-${process.arch}${ending}`,
      );
      put(join(binary, "index.js"), 'console.error("the one of this folder"); process.exit(7);');
    }
    const data = ["--speech", DATA.speech, "--noise", DATA.noise, "--epochs", 1, "--seconds", 1];
    return cli(["train-network", "denoise", ...data, "-o", "model.npz"], { cwd }).stderr;
  };
  t.regex(trainedWith(VERSION), /the one of this folder/);
  t.notRegex(trainedWith("0.0.0"), /the one of this folder/);
});

withTrainer("a grid ranks its cells, from the command line and a config file", (t) => {
  const [output, config] = [scratch(), put(join(scratch(), "run.json"), JSON.stringify(QUICK))];
  const args = [
    "train-network",
    "denoise",
    "--config",
    config,
    "--grid",
    "learningRate=1e-7,0.05",
    "-o",
    output,
    "--json",
  ];
  const { lines, stderr } = cli(args);
  t.like(lines, [{ rank: 1, parameters: { learningRate: 0.05 } }, { rank: 2 }], stderr);
  t.true(existsSync(join(output, "results.csv")));
  t.deepEqual(cli(args).lines, lines);
});

withTrainer("the shipped model is trained further, and the result says what it came from", async (t) => {
  const { output, history } = await trainNetwork("denoise", {
    ...DATA,
    from: "shipped",
    epochs: 2,
    output: somewhere(),
  });
  t.true(history[0].siSdrGain > 3 && history.at(-1).validationLoss < history[0].validationLoss);
  const [shipped, own] = [await inspect(modelPath("denoiser")), await inspect(output)];
  t.like(own, { kind: "network", task: "denoise", weights: shipped.weights, trainedOn: shipped.trainedOn });
  t.is(own.trainedOn.length, shipped.trainedOn.length + 2);
});

/** Asked in another process, since a test can only be skipped before anything is awaited. */
function hasGpu() {
  const ask = `require("./ts/core/training-addon").trainingAddon("The test").findGpu().then((gpu) => console.log(!!gpu))`;
  return execFileSync(process.execPath, ["--import=tsx", "-e", ask], { cwd: ROOT, encoding: "utf8" }).includes("true");
}

const HAS_GPU = HAS_TRAINER && hasGpu();

/** Trains and solves. For each: the result when a GPU is asked for, that on the CPU, and the warnings of no GPU. */
async function onBothDevices() {
  const { tf } = await device();
  const calls = [
    async (more) =>
      (await trainNetwork("denoise", { ...QUICK, epochs: 1, output: somewhere(), ...more })).best.validationLoss,
    async (more) => {
      const options = { tf, solver: "penalized", nFft: 256, maxIter: 5, scores: true, ...more };
      return Math.max(...(await localize(await clip(40, { seconds: 0.5 }), options)).scores.map(({ score }) => score));
    },
  ];
  const outcomes = [];
  for (const call of calls) {
    const said = [];
    const [asked, cpu] = [await call({ device: "cuda", ...warningsInto(said) }), await call(SILENT)];
    outcomes.push({ asked, cpu, warnings: said.filter((warning) => /no GPU was found/.test(warning)).length });
  }
  return outcomes;
}

// It needs `npm run build:training -- --features gpu`, and an adapter.
(HAS_GPU ? withTrainer : test.serial.skip)("a GPU trains and solves as the CPU does", async (t) => {
  for (const { asked, cpu, warnings } of await onBothDevices()) {
    t.true(Math.abs(asked / cpu - 1) < 0.01, `${asked} for ${cpu}`);
    t.is(warnings, 0);
  }
});

(HAS_GPU ? test.serial.skip : withTrainer)(
  "a GPU that is missing is warned of, and the CPU does the work",
  async (t) => {
    for (const { asked, cpu, warnings } of await onBothDevices()) t.deepEqual([asked, warnings], [cpu, 1]);
  },
);

withTrainer("wrong layers, losses and models are refused with their cause", async (t) => {
  const train = (more) => trainNetwork("denoise", { ...QUICK, output: somewhere(), ...more, ...SILENT });
  const layered = (...layers) => ({ network: { ...TINY, layers } });
  const cases = [
    [layered({ type: "dense", units: 5 }), /ends with \[1, 5\]/],
    [layered({ type: "dense", units: 96, skip: "x" }), /layer 1 that takes from x/],
    [layered({ type: "dense", unit: 96 }), /unknown field `unit`/],
    [layered({ type: "gru", units: 60_000 }, { type: "dense", units: 96 }), /too large/],
    [{ network: undefined, preset: "wave-unet", loss: "components" }, /judges a mask/],
    [{ loss: "siSdr+2*pesq" }, /loss must be/],
  ];
  for (const [more, message] of cases) await t.throwsAsync(train(more), { instanceOf: UsageError, message });

  const { entries, metadata } = await readStored((await train({ epochs: 1 })).output, {});
  const damaged = somewhere();
  entries.layer1_bias.data[0] = NaN;
  writeStored(damaged, entries, metadata);
  await t.throwsAsync(enhance(noisy, { model: damaged }), { message: /model.npz .*NaN/ });
  await t.throwsAsync(enhance(noisy, { model: modelPath("picker") }), { message: /is no denoise network/ });
});
