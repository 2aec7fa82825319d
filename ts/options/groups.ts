import type { Control } from "../core/task";
import type { OptionName, Settings } from "./schema";

const READING = ["threads", "channel", "sampleRate"] as const;
const RAW = ["rawFormat", "rawChannels"] as const;
const BAND = ["freqMin", "freqMax"] as const;
export const STFT = ["nFft", "hopLength", "winLength", "window"] as const;
export const PENALTIES = [
  "beta",
  "lambdaGroup",
  "gammaSparse",
  "maxIter",
  "extrapolate",
  "exactUpdate",
  "tolerance",
  "epsilon",
  "normalizeBlocks",
  "transferEpsilon",
  "reconstructionEpsilon",
  "gradientClipMax",
] as const;
export const IMPROVING = ["referenceAngle", "use90degReference", "applyContrastEnhancement"] as const;
export const MEASURING = [
  "reference",
  "played",
  "ear",
  "elevations",
  "nFilesPerAngle",
  "timePooling",
  "tfMethod",
  ...IMPROVING,
] as const;
export const LEARNING = [
  "atoms",
  "nAtomsPerSpeaker",
  "nSpeakers",
  "nFilesPerSpeaker",
  "use90degOnly",
  "usmSparsityWeight",
  "usmMaxIter",
  "betas",
] as const;
const NO_SOURCES = ["noise", "ignore"] as const;
const SEARCHING = ["tf", "usm", "sources", "angles", ...BAND] as const;
const SOLVING = [...SEARCHING, "sourceType", "solver", "device", ...STFT, ...PENALTIES] as const;
const TESTING = ["toleranceDegrees", "nTestExamples"] as const;
const EXPERIMENT = [
  "output",
  "dataRoot",
  "speechDataRoot",
  "usmDataRoot",
  "testShare",
  "seed",
  ...TESTING,
  ...SOLVING,
  ...MEASURING,
  ...LEARNING,
  ...READING,
] as const;

export const SPEECH_TRAINING = [
  "trainingSpeech",
  "trainingNoise",
  "rooms",
  "dereverb",
  "trainingSnr",
  "variety",
  "clean",
  "noisy",
  "pairs",
  "ratings",
  "align",
  "seconds",
  "preset",
  "loss",
  "noiseWeight",
  "shapeWeight",
] as const;
export const SEQUENCE_TRAINING = [
  "train",
  "validation",
  "inputLeftContext",
  "inputRightContext",
  "outputTimeLag",
  "truncateSeq",
] as const;

/** The options of each command, and of the function of the same name. */
export const ACCEPTED = {
  demo: ["threads", "seed"],
  signal: ["output", "step", "arc", "turnSeconds", "dial", "bits", "threads"],
  calibrate: ["output", ...MEASURING, "angles", "selfTest", "plot", ...BAND, ...STFT, ...READING],
  train: ["output", ...LEARNING, "solver", "beta", "tolerance", "seed", "plot", ...BAND, ...STFT, ...READING],
  localize: [...SOLVING, ...NO_SOURCES, "scores", "plot", ...RAW, ...READING],
  evaluate: [...SOLVING, ...NO_SOURCES, ...TESTING, "csv", "plot", ...READING],
  run: EXPERIMENT,
  sweep: ["grid", "shard", "slurm", ...EXPERIMENT],
  track: [
    ...SEARCHING,
    ...NO_SOURCES,
    "sourceType",
    "scores",
    "interval",
    "csv",
    "labels",
    "plot",
    "format",
    "inputDevice",
    ...RAW,
    ...READING,
  ],
  diarize: ["output", "tf", "sources", ...NO_SOURCES, "angles", ...BAND, "csv", "labels", "plot", ...READING],
  devices: ["threads"],
  serve: ["port", "tf", "threads"],
  separate: ["output", "bits", ...SEARCHING, ...NO_SOURCES, "angle", "model", ...READING],
  separateStream: ["tf", "sources", ...NO_SOURCES, "angles", ...BAND, ...RAW, ...READING],
  enhance: [
    "output",
    "bits",
    "method",
    "model",
    "limit",
    "gate",
    "dereverb",
    "noisy",
    "noise",
    "loudness",
    "chimeNames",
    "usm",
    "beam",
    "tf",
    "angle",
    "inputDevice",
    "outputDevice",
    ...RAW,
    ...READING,
  ],
  extend: ["output", "rate", "bits", "model", ...READING],
  quality: ["stride", "model", "csv", "chime", "chimeSubset", ...READING],
  score: ["noisy", "csv", "chime", "chimeSubset", ...READING],
  simulate: [
    "output",
    "bits",
    "speech",
    "noise",
    "clips",
    "talkers",
    "talkerAngles",
    "seconds",
    "snr",
    "noiseField",
    "rt60",
    "directToEcho",
    "speed",
    "calibrationStep",
    "seed",
    "angles",
    "ear",
    ...READING,
  ],
  segment: ["output", "bits", "length", ...READING],
  reconstruct: [
    "output",
    "bits",
    "usm",
    "beta",
    "usmSparsityWeight",
    "usmMaxIter",
    "griffinLim",
    "seed",
    ...BAND,
    ...STFT,
    ...READING,
  ],
  analyze: ["subset", "plot", "angles", ...BAND, "nFft", "sampleRate", "threads"],
  trainNetwork: [
    "output",
    ...SPEECH_TRAINING,
    ...SEQUENCE_TRAINING,
    "validationShare",
    "network",
    "from",
    "epochs",
    "minutes",
    "patience",
    "batch",
    "learningRate",
    "inputNoise",
    "grid",
    "csv",
    "plot",
    "seed",
    "device",
    "threads",
  ],
  predict: ["output", "model", "threads"],
  gccPhat: ["maxDelay", ...READING],
  inspect: ["sampleRate", "angles", "threads"],
} as const satisfies Record<string, readonly OptionName[]>;

export type CommandName = keyof typeof ACCEPTED;

/** Those that can use more than one channel. */
export const OF_ARRAYS: readonly CommandName[] = [
  "calibrate",
  "localize",
  "evaluate",
  "run",
  "sweep",
  "track",
  "diarize",
  "separate",
  "separateStream",
  "enhance",
  "simulate",
  "gccPhat",
];

/** What a function cannot do without. */
interface Needed {
  localize: "tf";
  evaluate: "tf";
  track: "tf";
  separateStream: "tf";
  run: "output";
  sweep: "output" | "grid";
  simulate: "output";
  trainNetwork: "output";
  predict: "model";
}

export type Options<Name extends CommandName> = Pick<Settings, (typeof ACCEPTED)[Name][number]> &
  (Name extends keyof Needed ? Required<Pick<Settings, Needed[Name]>> : unknown) &
  Control;

/** Those of `names` that are set. */
export function given<Name extends OptionName>(settings: Settings, names: readonly Name[]): Name[] {
  return names.filter((name) => settings[name] !== undefined);
}

export function pick<Name extends OptionName>(settings: Settings, names: readonly Name[]): Pick<Settings, Name> {
  return Object.fromEntries(given(settings, names).map((name) => [name, settings[name]])) as Pick<Settings, Name>;
}
