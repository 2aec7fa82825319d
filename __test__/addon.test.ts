import test from "ava";
import fc from "fast-check";
import * as api from "../ts";
import { columnsOf } from "../ts/models/transfer-functions";
import { modelPath } from "../ts/models/shipped";
import { native, shippedModels } from "../ts/core/native";
import { transformOf } from "../ts/options/transform";
import { prepareSearch } from "../ts/commands/solver";
import { clip, device, noise, SILENT, TAPS } from "./support";

const HOSTILE = [
  undefined,
  null,
  NaN,
  Infinity,
  -1,
  0,
  1,
  2 ** 32 - 1,
  1e30,
  "",
  "x",
  true,
  [],
  [NaN],
  [2 ** 31, 2 ** 31],
  {},
  new Float32Array(0),
  new Float32Array(9).fill(NaN),
  new Float32Array(5000).fill(3e38),
];

/** A copy with one part, however deep, replaced. */
function spoil(value, [step, ...path], hostile) {
  if (step === undefined || !(Array.isArray(value) || value?.constructor === Object)) return hostile;
  const key = Object.keys(value)[step % Object.keys(value).length];
  return Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: spoil(value[key], path, hostile) });
}

const spoilings = (calls) =>
  fc.tuple(
    fc.constantFrom(...calls),
    fc.array(fc.nat(20), { minLength: 1, maxLength: 5 }),
    fc.constantFrom(...HOSTILE),
  );

test("nothing that is passed to the addon aborts the process or panics", async (t) => {
  const [addon, { tf }] = [native(), await device()];
  const [job, { solver }, transform] = [
    new addon.Job(2, shippedModels()),
    await prepareSearch({ tf }),
    transformOf({}, 256),
  ];
  const source = { name: "s", samples: noise(4000), sampleRate: 16_000 };
  const columns = addon.regrid(columnsOf(tf), transformOf({}, 64));
  const calibration = { H: columns.values, freqs: columns.freqs, angles: [...tf.angles], sampleRate: 16_000 };
  const options = { name: "m", dictionary: columns, band: { low: 0, high: 8000 }, ignored: [] };
  const calibrator = new addon.Calibrator(job, "c", 16_000);
  const takesOf = (recording) =>
    [0, 90].map((angle) => ({
      direction: { angle },
      recordings: [recording],
      references: [source],
      fromOneTake: false,
    }));
  const pair = { ...source, interleaved: 2, several: { channels: [0, 1], of: 2 } };
  const flat = { freqs: [0, 8000], H: { shape: [2, 2], data: Float32Array.of(1, 1, 1, 1) } };
  const learning = { atoms: 2, beta: 1, sparsity: 0, iterations: 1, tolerance: 1, seed: 0 };
  const [denoiser, highs, quality] = [
    await addon.readNetwork(job, modelPath("denoiser"), "denoise"),
    await addon.readNetwork(job, modelPath("highs"), "extend"),
    await addon.readNetwork(job, modelPath("quality"), "quality"),
  ];
  const separator = await addon.readNetwork(job, modelPath("separator"), "separate");
  const calls = [
    [(samples, rate) => new addon.BlindSeparator(separator, rate).push(job, samples, true), [source.samples, 16_000]],
    ...[false, true].map((isLive) => [
      (samples, ...args) => new addon.Dereverberator(...args).push(job, samples, true),
      [source.samples, 1, 16_000, isLive],
    ]),
    [(...args) => solver.localize(job, ...args), [[[source, { sources: 2, auto: false }]], "speech", true]],
    [(...args) => addon.prepareSolver(job, ...args), [calibration, options]],
    [(...args) => new addon.StoredFile(...args).calibration({}), [{ ...tf, report: undefined }]],
    [addon.limitBand, [calibration, { low: 100, high: 4000 }]],
    [
      (...args) => calibrator.measureTaps(job, ...args),
      [[{ angle: 0 }, { angle: 90 }], { shape: [4, 2], data: noise(8) }, 16_000],
    ],
    [(...args) => calibrator.measure(job, ...args), [takesOf(source), "noise"]],
    [(...args) => addon.trainingSet(job, ...args), [[source], transform, true]],
    [(sets, atoms) => addon.learnAtoms(job, sets, { ...learning, atoms }, true), [[columns.values], 2]],
    [(a, b, c) => addon.reconstruct(job, a, b, c, learning, 1), [source, columns, transform]],
    [(...args) => addon.score(job, ...args), [source, source]],
    [(...args) => addon.bestSubset(job, ...args), [columns, 3]],
    [
      async (a, b, c, samples) =>
        (await addon.prepareDenoiser(job, { rnnoise: a === "combined", dictionary: c, limit: 20 }, b, denoiser)).push(
          job,
          samples,
          true,
        ),
      ["combined", 16_000, columns, source.samples],
    ],
    [
      (samples, ...args) => new addon.Tracker(solver, ...args).push(job, samples, true),
      [
        source.samples,
        { name: "t", sampleRate: 16_000, interval: 0.25, sources: { sources: 2, auto: false }, signal: "speech" },
      ],
    ],
    [
      (samples, ...args) => new addon.Separator(solver, separator, "s", ...args).push(job, samples, true),
      [source.samples.subarray(0, 300), [{ angle: 0 }, { angle: 90, elevation: 10 }], "anywhere", 16_000],
    ],
    [
      (plan) =>
        new addon.Stage(
          Array.from({ length: 360 }, (_, angle) => angle),
          TAPS,
          16_000,
          1,
        ).render(job, plan),
      [
        {
          length: 500,
          talkers: [{ speech: source, angle: 0, speed: 5 }],
          snr: 5,
          rt60: 0.01,
          directToReverb: 0,
          seed: 0,
        },
      ],
    ],
    [
      (...args) => new addon.StoredFile().encode(...args),
      [
        [
          { key: "d", dictLength: 1 },
          { key: "a", shape: [1], data: Float32Array.of(1) },
        ],
        "{}",
        true,
      ],
    ],
    [(...args) => calibrator.measureArray(job, ...args), [takesOf(pair), "speech"]],
    ...[
      {
        microphones: [
          [0, 0, 0],
          [0.1, 0, 0],
        ],
      },
      { responses: { taps: { shape: [2, 4], data: noise(8) }, fromRoom: false, relative: false } },
    ].map((array) => [
      async (own, request) => {
        const prepared = await addon.prepareSolver(
          job,
          { ...flat, angles: [0, 10], sampleRate: 16_000, array: own },
          options,
        );
        const [{ error = "" }] = await prepared.localize(job, [request], "speech", true);
        if (error) throw new Error(error);
      },
      [{ channels: [0, 1], ...array }, [pair, { sources: 1, auto: false }]],
    ]),
    [
      async (beaming, samples) => (await addon.prepareArrayDenoiser(job, beaming, denoiser)).push(job, samples, true),
      [
        {
          microphones: 2,
          sampleRate: 16_000,
          beam: "mvdr",
          limit: 20,
          secondPass: true,
        },
        source.samples,
      ],
    ],
    [
      (samples, ...args) => new addon.Extender(highs, "e", ...args).push(job, samples, true),
      [source.samples, 8000, 16_000, 4000],
    ],
    [(samples, rate) => new addon.EdgeFinder(rate).push(job, samples, true), [source.samples, 16_000]],
    [
      (samples, ...args) => new addon.QualityMeter(quality, ...args).push(job, samples, true),
      [source.samples, 16_000, 3],
    ],
    [(...args) => addon.gccPhat(job, ...args), [pair, 0.01]],
    [addon.regrid, [columns, transform]],
  ];
  for (const [call, args] of calls) await call(...args);
  const property = fc.asyncProperty(spoilings(calls), async ([[call, args], path, hostile]) => {
    await (async () => call(...spoil(args, path, hostile)))().catch((error) =>
      t.notRegex(error.message, /could not be processed|panic/),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});

test("the functions answer wrong arguments with their own errors", async (t) => {
  const [{ tf }, samples] = [await device(), await clip(5, { seconds: 0.5 })];
  const audio = { samples, sampleRate: 16_000 };
  const calls = [
    [api.localize, [audio, { tf, sources: 1, freqMin: 0 }]],
    [api.evaluate, [[{ audio, angles: [5] }], { tf }]],
    [api.calibrate, [[0, 90].map((angle) => ({ angle, recordings: [audio] })), { selfTest: false }]],
    [api.train, [[audio], { atoms: 2, usmMaxIter: 1 }]],
    [api.enhance, [audio, { method: "nmf" }]],
    [api.score, [audio, audio]],
    [api.inspect, [audio]],
    [api.analyze, [{ ...tf, H: { shape: [2, 72], data: tf.H.data.subarray(0, 144) }, freqs: [0, 1] }, { subset: 2 }]],
  ];
  const property = fc.asyncProperty(spoilings(calls), async ([[call, args], path, hostile]) => {
    const [input, options, ...rest] = spoil(args, path, hostile);
    const quiet = options?.constructor === Object && call !== api.score ? { ...options, ...SILENT } : options;
    await call(input, quiet, ...rest).catch((error) =>
      t.true(error instanceof api.UsageError || error instanceof api.DataError, error.stack),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 600 });
});
