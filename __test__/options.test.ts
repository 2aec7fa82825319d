import { createHash } from "node:crypto";
import { createReadStream, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { demo } from "../ts/commands/demo";
import { evenlySpaced } from "../ts/core/angles";
import { readStored, writeStored } from "../ts/files/stored";
import { modelPath } from "../ts/models/shipped";
import { ACCEPTED } from "../ts/options/groups";
import { CIRCLE, heard } from "./arrays";
import { takeOf } from "./rounds";
import {
  clip,
  device,
  HAS_TRAINER,
  joinSamples,
  noise,
  noiseFolders,
  npy,
  put,
  RATE,
  recordings,
  ROOT,
  warningsInto,
  scene,
  scratch,
  speechFolders,
  TAPS,
  wav,
} from "./support";

const root = scratch();
const at = (name) => join(root, name);
const PENALIZED = { solver: "penalized", maxIter: 12, nFft: 256, lambdaGroup: 5000, scores: true };
const SEQUENCES = join(ROOT, "__test__", "fixtures", "sequences", "classic.nc");
const TRAINING = {
  trainingSpeech: at("speech"),
  trainingNoise: at("noise.wav"),
  network: { input: "bands", output: "mask", layers: [{ type: "conv", units: 1 }] },
  seconds: 0.6,
  batch: 2,
  epochs: 2,
};

test.before(async () => {
  const [noisy, clean] = await scene([40], { seconds: 2, snr: 10 });
  put(at("a.wav"), wav(noisy));
  put(at("long.wav"), wav(joinSamples([noisy, clean, noisy])));
  put(at("clean.wav"), wav(clean));
  put(at("two.wav"), wav(await clip([40, 200], { seconds: 2 })));
  put(at("two.raw"), Buffer.from(Int16Array.from(await clip([40, 200], { seconds: 2 }), (x) => 8000 * x).buffer));
  put(at("array.wav"), wav((await heard(CIRCLE, 40)).samples));
  // The gate acts only where there is next to no noise.
  const quiet = (await heard(CIRCLE, 40, { first: 10 })).samples;
  put(at("quiet.wav"), wav(quiet[0]));
  put(at("quiet-array.wav"), wav(quiet));
  const echoed = noisy.slice();
  for (let index = 1500; index < echoed.length; index++) echoed[index] += 0.8 * echoed[index - 1500];
  put(at("echoed.wav"), wav(echoed));
  if (HAS_TRAINER)
    for (const seed of [0, 1])
      await api.trainNetwork("sequence", { train: SEQUENCES, epochs: 1, seed, output: at(`sequence-${seed}.npz`) });
  put(at("mics.json"), JSON.stringify({ microphones: CIRCLE }));
  put(at("noise.wav"), wav(noise(RATE)));
  await api.signal({ step: 90, output: at("signal.wav") });
  put(at("take.wav"), wav((await takeOf({ step: 90 })).take));
  put(at("ir.npy"), npy(TAPS.data, TAPS.shape));
  await speechFolders(at("speech"), evenlySpaced(4), 3);
  // The dictionary only decides between rivals, which clear speech does not leave.
  for (const angle of [0, 90])
    for (const voice of [0, 1, 2])
      put(at(`other/angle_${angle}/${voice}.wav`), wav(await clip(angle + 33, { voice, seconds: 0.6, snr: 0 })));
  put(at("faint.wav"), wav(await clip([40, 200], { seconds: 1, snr: 0 })));
  await speechFolders(at("elsewhere"), [45], 2);
  await noiseFolders(at("takes"), evenlySpaced(4));
  put(at("takes/recorded/angle_0/second.wav"), wav(noise(RATE, 5)));
  await api.train(at("other"), { atoms: 3, usmMaxIter: 2, output: at("usm.npz") });
  for (const name of ["denoiser", "separator", "highs", "quality"]) {
    const { entries, metadata } = await readStored(modelPath(name), {});
    entries.layer1_bias.data.forEach((bias, index, biases) => (biases[index] = bias + 0.5));
    writeStored(at(`${name}.npz`), entries, metadata);
  }
  // The second channel has another talker, in another direction and of another length.
  for (const angle of [0, 90])
    for (const voice of [0, 1]) {
      const second = joinSamples([await clip(angle + 140, { voice: voice + 2, seconds: 2 }), noise(RATE, 1, 1e-3)]);
      put(at(`stereo/angle_${angle}/${voice}.wav`), wav([await clip(angle, { voice }), second]));
    }
  for (const name of ["p1_1.wav", "p2_1.wav"]) {
    put(at(`pairs/clean/${name}`), wav(clean));
    put(at(`pairs/noisy/${name}`), wav(noisy));
    put(at(`pairs/other/${name}`), wav(clean.map((sample, index) => (sample + noisy[index]) / 2)));
  }
  for (const side of ["noisy", "other"])
    put(
      at(`pairs/${side}.csv`),
      ["clean,noisy", ...[1, 2].map((n) => `clean/p${n}_1.wav,${side}/p${n}_1.wav`)].join("\n"),
    );
  const rated = [0, 90, 180, 270].flatMap((angle) =>
    [0, 1, 2].map((index) => `speech/angle_${angle}/clip_${index}.wav`),
  );
  for (const step of [1, 2])
    put(
      at(`ratings-${step}.csv`),
      ["audio_path,MOS", ...rated.map((path, n) => `${path},${1 + ((n * step) % 5)}`)].join("\n"),
    );
  await api.calibrate(at("mics.json"), { selfTest: false, output: at("array.npz") });
  await api.saveTransferFunctions((await device()).tf, at("tf.npz"));
  await api.calibrate(at("takes/recorded"), { selfTest: false, output: at("four.npz"), onWarning() {} });
});

/** For each option, a value that no call below has. Outputs go under `out`. */
const valuesIn = (out) => ({
  output: join(out, "elsewhere.npz"),
  plot: join(out, "plot.svg"),
  csv: join(out, "table.csv"),
  labels: join(out, "labels.txt"),
  chime: join(out, "chime.csv"),
  seed: 7,
  bits: 24,
  timePooling: "geometric",
  dataRoot: at("elsewhere"),
  channel: 1,
  sampleRate: 12_000,
  rawFormat: "u8",
  rawChannels: 2,
  freqMin: 1500,
  freqMax: 3000,
  nFft: 128,
  hopLength: 50,
  winLength: 100,
  window: "boxcar",
  reference: at("noise.wav"),
  played: "impulse",
  angles: "1:361:1",
  ear: "right",
  elevations: "0:10",
  selfTest: true,
  nFilesPerAngle: 1,
  tfMethod: "simple",
  referenceAngle: 180,
  use90degReference: true,
  applyContrastEnhancement: true,
  tf: at("four.npz"),
  usm: at("usm.npz"),
  sources: 3,
  sourceType: "noise",
  ignore: "0:359",
  scores: true,
  solver: "penalized",
  beta: 1.5,
  lambdaGroup: 500,
  gammaSparse: 50,
  maxIter: 1,
  extrapolate: true,
  exactUpdate: true,
  tolerance: 1,
  epsilon: 1,
  normalizeBlocks: true,
  transferEpsilon: 0.9,
  reconstructionEpsilon: 1,
  gradientClipMax: 1,
  atoms: 5,
  nAtomsPerSpeaker: 2,
  nSpeakers: 1,
  nFilesPerSpeaker: 1,
  use90degOnly: true,
  usmSparsityWeight: 10,
  usmMaxIter: 1,
  betas: [1, 2],
  griffinLim: 2,
  subset: 2,
  toleranceDegrees: 1,
  nTestExamples: 1,
  speechDataRoot: at("elsewhere"),
  usmDataRoot: at("other"),
  testShare: 0.6,
  device: "cuda",
  grid: { freqMax: [4000] },
  shard: "1/2",
  slurm: 2,
  interval: 0.5,
  angle: [40],
  method: "nmf",
  beam: "delay-and-sum",
  maxDelay: 0,
  noise: at("noise.wav"),
  loudness: -40,
  noisy: at("two.wav"),
  chimeSubset: "dev",
  speech: at("other"),
  clips: 2,
  talkers: 2,
  talkerAngles: [10],
  seconds: 0.3,
  snr: 3,
  noiseField: "directional",
  rt60: 0.1,
  directToEcho: 0,
  speed: 30,
  calibrationStep: 90,
  step: 60,
  arc: "0:180",
  turnSeconds: 2,
  dial: join(out, "dial.svg"),
  length: 1,
  model: at("denoiser.npz"),
  limit: 6,
  gate: false,
  trainingSpeech: at("other"),
  trainingNoise: at("two.wav"),
  rooms: at("noise.wav"),
  trainingSnr: 3,
  variety: 0.5,
  validationShare: 0.5,
  preset: "dense",
  network: { ...TRAINING.network, lookahead: 1 },
  from: at("denoiser.npz"),
  loss: "melL1",
  noiseWeight: 0.1,
  shapeWeight: 0.1,
  epochs: 1,
  batch: 3,
  learningRate: 0.1,
  inputNoise: 1,
  stride: 1,
  rate: 24_000,
  chimeNames: true,
  train: SEQUENCES,
  validation: SEQUENCES,
  inputLeftContext: 1,
  inputRightContext: 1,
  outputTimeLag: 1,
  truncateSeq: 1,
});

const tf = at("tf.npz");
/** Each command's everyday calls, which one option at a time is added to. `output` is put under `out`. */
const CALLS = {
  demo: [[demo, {}]],
  signal: [[api.signal, { step: 120 }]],
  calibrate: [
    [(options) => api.calibrate(at("takes/recorded"), options), { selfTest: false }],
    [(options) => api.calibrate(at("take.wav"), options), { selfTest: false, reference: at("signal.wav") }],
    [(options) => api.calibrate(at("ir.npy"), options), { selfTest: false, angles: "0:360:1" }],
    [(options) => api.calibrate(at("mics.json"), options), { selfTest: false }],
  ],
  train: [[(options) => api.train(at("speech"), options), { atoms: 2, usmMaxIter: 4 }]],
  localize: [{}, PENALIZED].map((base) => [(options) => api.localize(at("faint.wav"), options), { tf, ...base }]),
  evaluate: [{ maxIter: 4 }, { ...PENALIZED, scores: undefined }].map((base) => [
    (options) => api.evaluate(at("other"), options),
    { tf, ...base },
  ]),
  run: [[(options) => api.run(at("speech"), options), { output: "run", maxIter: 4, usmMaxIter: 4, atoms: 2 }]],
  sweep: [
    [(options) => api.sweep(at("other"), options), { output: "sweep", tf, maxIter: 4, grid: { sources: [1, 2] } }],
  ],
  track: [[(options) => collect(api.track(at("two.wav"), options)), { tf }]],
  separate: [[(options) => api.separate(at("faint.wav"), options), { tf }]],
  diarize: [[(options) => api.diarize(at("two.wav"), options), { tf }]],
  separateStream: [[(options) => collect(api.separateStream(createReadStream(at("two.raw")), options)), { tf }]],
  enhance: [
    [(options) => api.enhance(at("quiet.wav"), options), {}],
    [(options) => api.enhance(at("quiet-array.wav"), options), { channel: "all" }],
  ],
  trainNetwork: [[(options) => api.trainNetwork("denoise", options), { ...TRAINING, output: "model.npz" }]],
  predict: [[(options) => api.predict(SEQUENCES, options), { model: at("sequence-0.npz") }]],
  quality: [[(options) => api.quality(at("long.wav"), options), {}]],
  extend: [[(options) => api.extend(at("a.wav"), options), {}]],
  gccPhat: [[(options) => api.gccPhat(at("array.wav"), options), {}]],
  score: [[(options) => api.score(at("clean.wav"), at("a.wav"), options), {}]],
  simulate: [[(options) => api.simulate(at("ir.npy"), options), { output: "scenes", clips: 1, calibrationStep: 180 }]],
  segment: [[(options) => api.segment(at("a.wav"), options), {}]],
  reconstruct: [[(options) => api.reconstruct(at("a.wav"), options), { usmMaxIter: 4 }]],
  analyze: [[(options) => api.analyze(tf, options), {}]],
  inspect: [at("a.wav"), tf].map((file) => [(options) => api.inspect(file, options), {}]),
};

const STEREO = at("stereo/angle_0/0.wav");
const ONNX = join(ROOT, "__test__", "fixtures", "mean.onnx");
const UNMIXED = { ...TRAINING, trainingSpeech: undefined, trainingNoise: undefined, output: "model.npz" };
const PAIRED = { ...UNMIXED, clean: at("pairs/clean"), noisy: at("pairs/noisy") };
const RATED = { ...UNMIXED, network: undefined, epochs: 1, ratings: at("ratings-1.csv") };
const ONE_CELL = { tf, output: "sweep", grid: { sources: [1] } };
const AIMED = { channel: "all", tf: at("array.npz"), angle: [40] };
const denoising = (options) => api.trainNetwork("denoise", options);
const rating = (options) => api.trainNetwork("quality", options);
const onStereo = (call, base = {}, input = STEREO) => [(options) => call(input, options), { ...base, channel: 0 }, 1];

/** Options that the everyday calls would refuse. Each has a call that suits it, that call's options, and its value. */
const SUITED = {
  calibrate: {
    played: [CALLS.calibrate[0][0], { selfTest: false }, "speech"],
    reference: [CALLS.calibrate[0][0], { selfTest: false }, at("takes/source")],
  },
  train: { channel: onStereo(api.train, { atoms: 2, usmMaxIter: 2 }, at("stereo")) },
  localize: { channel: onStereo(api.localize, { tf }) },
  evaluate: { channel: onStereo(api.evaluate, { tf }, at("stereo")) },
  run: { channel: onStereo(api.run, { tf, output: "run" }, at("stereo")) },
  sweep: { channel: onStereo(api.sweep, ONE_CELL, at("stereo")), sourceType: [CALLS.sweep[0][0], ONE_CELL] },
  score: { channel: onStereo((reference, options) => api.score(reference, at("stereo/angle_90/0.wav"), options)) },
  track: { channel: onStereo((input, options) => collect(api.track(input, options)), { tf }) },
  separate: { channel: onStereo(api.separate, { tf }), model: [CALLS.separate[0][0], { tf }, at("separator.npz")] },
  predict: { model: [CALLS.predict[0][0], { ...CALLS.predict[0][1], output: "out.csv" }, at("sequence-1.npz")] },
  diarize: { channel: onStereo(api.diarize, { tf }) },
  separateStream: {
    channel: onStereo((input, options) => collect(api.separateStream(createReadStream(input), options)), { tf }),
    sources: [CALLS.separateStream[0][0], { tf }, 2],
  },
  enhance: {
    channel: onStereo(api.enhance),
    dereverb: [(options) => api.enhance(at("echoed.wav"), options), {}, true],
    tf: [CALLS.enhance[1][0], {}, at("array.npz")],
    angle: [CALLS.enhance[1][0], AIMED, [220]],
    noisy: [(options) => api.enhance(at("clean.wav"), options), {}, at("a.wav")],
  },
  trainNetwork: {
    dereverb: [denoising, { ...TRAINING, rooms: at("noise.wav"), output: "model.npz" }, true],
    ...Object.fromEntries(
      ["validation", "inputLeftContext", "inputRightContext", "outputTimeLag", "truncateSeq"].map((name) => [
        name,
        [(options) => api.trainNetwork("sequence", options), { train: SEQUENCES, epochs: 1, output: "model.npz" }],
      ]),
    ),
    clean: [denoising, PAIRED, at("pairs/other")],
    noisy: [denoising, PAIRED, at("pairs/other")],
    pairs: [denoising, { ...UNMIXED, pairs: at("pairs/noisy.csv") }, at("pairs/other.csv")],
    ratings: [rating, RATED, at("ratings-2.csv")],
    align: [rating, { ...RATED, ratings: [1, 2].map((step) => at(`ratings-${step}.csv`)) }, false],
    grid: [denoising, { ...TRAINING, output: "models", grid: { batch: [2] } }, { batch: [3] }],
  },
  quality: {
    channel: onStereo(api.quality),
    model: [CALLS.quality[0][0], {}, at("quality.npz")],
    ...(HAS_TRAINER && { chime: [CALLS.quality[0][0], { model: ONNX }] }),
  },
  extend: {
    channel: onStereo(api.extend),
    model: [(options) => api.extend(at("a.wav"), options), { rate: 48_000 }, at("highs.npz")],
  },
  gccPhat: { channel: [CALLS.gccPhat[0][0], {}, [1, 2]] },
  simulate: { noiseField: [CALLS.simulate[0][0], { ...CALLS.simulate[0][1], noise: at("noise.wav") }] },
  segment: { channel: onStereo(api.segment) },
  reconstruct: { channel: onStereo(api.reconstruct, { usmMaxIter: 4 }) },
};

/** The record of the settings, and the time taken, differ whether or not an option did anything. */
const IGNORED = new Set(["config", "secondsPerClip", "warnings"]);
const digest = (data) => createHash("sha1").update(data).digest("hex");

/** A call that is refused, or that fails on a part of its input, throws. */
async function outcomeOf(call, base, name, value) {
  const [out, said] = [scratch(), []];
  const options = { ...base, ...(base.output && { output: join(out, base.output) }) };
  if (name) options[name] = value ?? valuesIn(out)[name];
  const result = await call({ ...options, onWarning: (warning) => said.push(warning) });
  const failure = /"(error|failure)":".*?"|"failed":[1-9]/.exec(
    JSON.stringify(result, (_, part) => (ArrayBuffer.isView(part) ? 0 : part)),
  );
  if (failure) throw new Error(failure[0]);
  const files = readdirSync(out, { recursive: true, encoding: "utf8" })
    .filter((file) => statSync(join(out, file)).isFile() && !/cells|stages/.test(file))
    .map((file) => [file, /\.(wav|npz)$|^out\.csv$/.test(file) && digest(readFileSync(join(out, file)))]);
  // So do the seconds of training.
  for (const run of [result, ...(result.cells ?? [])])
    [...(run.history ?? []), run.best ?? {}].forEach((epoch) => delete epoch.seconds);
  const plain = (key, value) => (IGNORED.has(key) ? undefined : ArrayBuffer.isView(value) ? digest(value) : value);
  return { said, effect: JSON.stringify([result, files.toSorted()], plain).replaceAll(out, "") };
}

/** What is wrong with one option of a call, if anything: it must change the outcome, or be warned of. */
async function faultOf(name, without, call, base, value) {
  if ((value ?? valuesIn("")[name]) === undefined) return [`${name} needs a value to try`];
  try {
    const { effect, said } = await outcomeOf(call, base, name, value);
    const isSaid = said.some((warning) => new RegExp(`\\b${name}\\b`).test(warning));
    return effect === without.effect && !isSaid ? [`${name} does nothing, and nothing says so`] : [];
  } catch (error) {
    return [`${name} fails: ${error.message}`];
  }
}

// The answer is the same on any number of threads, by design. The limits of a run need a long one: see
// train-network.test.ts. The table of DNSMOS's scores needs the training addon. Sound cards and ODAS's format are
// tried in sound-card.test.ts and cli.test.ts.
const untried = (command) => [
  "threads",
  "minutes",
  "patience",
  "inputDevice",
  "outputDevice",
  "format",
  ...(command === "quality" && !HAS_TRAINER ? ["chime"] : []),
];

// `serve` never returns; server.test.ts tries its options. `devices` has none but threads.
for (const [command, names] of Object.entries(ACCEPTED).filter(([name]) => name !== "serve" && name !== "devices")) {
  const runs = HAS_TRAINER || !["trainNetwork", "predict"].includes(command);
  (runs ? test.serial : test.serial.skip)(`each option of ${command} takes effect, or is said not to`, async (t) => {
    const [suited, faults] = [SUITED[command] ?? {}, []];
    for (const [call, base] of CALLS[command]) {
      const without = await outcomeOf(call, base);
      const isSet = (name) => name in base && valuesIn("")[name] === base[name];
      for (const name of names.filter((name) => !untried(command).includes(name) && !(name in suited) && !isSet(name)))
        faults.push(...(await faultOf(name, without, call, base)));
    }
    for (const [name, [call, base, value]] of Object.entries(suited))
      faults.push(...(await faultOf(name, await outcomeOf(call, base), call, base, value)));
    t.deepEqual(faults, []);
  });
}

test.serial("an option that fails, or that does nothing, is found out", async (t) => {
  const call = async ({ seed, bits }) => {
    if (seed) throw new api.UsageError("seed is broken");
    return bits ? [{ file: "a.wav", error: "unreadable" }] : {};
  };
  const without = await outcomeOf(call, {});
  const faults = await Promise.all(["seed", "bits", "beta"].map((name) => faultOf(name, without, call, {})));
  t.regex(faults.join("\n"), /^seed fails: seed is broken\nbits fails: .*unreadable.*\nbeta does nothing/);
});

test.serial("a dictionary for tracking, and played beside a reference, are said to have no effect", async (t) => {
  const samples = await clip(47, { seconds: 1 });
  const [usm, takes] = [await api.train([samples], { atoms: 4 }), await recordings([0, 90])];
  const unused = async (call) => {
    const said = [];
    await call(warningsInto(said));
    return said.filter((warning) => /no effect/.test(warning)).map((warning) => warning.split(" ")[0]);
  };
  t.deepEqual(await unused((options) => collect(api.track(samples, { tf, usm, ...options }))), ["usm"]);
  t.deepEqual(await unused((options) => collect(api.track(samples, { tf, usm, sources: 2, ...options }))), ["usm"]);
  t.deepEqual(await unused((options) => api.calibrate(takes, { played: "speech", selfTest: false, ...options })), [
    "played",
  ]);
  t.deepEqual(await unused((options) => api.calibrate(takes, { played: "noise", selfTest: false, ...options })), []);
});

test.serial("options that select a solver, or have no effect, are said; wrong ones are refused", async (t) => {
  const [audio, said] = [await clip(10), []];
  const angleOf = (input, options) => api.localize(input, { tf, ...options });
  await angleOf(audio, { lambdaGroup: 1, maxIter: 2, ...warningsInto(said) });
  await angleOf(audio, { beta: 1, ...warningsInto(said) });
  t.regex(said.join("\n"), /far more accurate[^]*beta has no effect/);
  await t.throwsAsync(angleOf(audio, { sorces: 2 }), { instanceOf: api.UsageError, message: /Did you mean sources/ });
  await t.throwsAsync(angleOf(audio, { beta: 3 }), {
    instanceOf: api.UsageError,
    message: /beta must be a number from 0 to 2/,
  });
});
