import type { AudioInput, Dictionary, TransferFunctions } from "../core/data";
import { choice, integer, interval, number, numbers, path, pathOr, type Spec, toggle, toNumber } from "./kinds";
import { loss, type Network, paths } from "./networks";

/** For each option, the values to try. */
export type Grid = Readonly<Record<string, readonly unknown[]>>;

const count = integer("", 1, 8);
const sources: Spec<number | "auto"> = {
  help: "how many talkers there are, or auto to count up to 3",
  expects: `${count.expects}, or auto`,
  placeholder: "n|auto",
  parse: (value) => choice("", ["auto"]).parse(value) ?? count.parse(value),
};

const oneChannel = integer("", 0, 255);
const channel: Spec<number | "all" | readonly number[]> = {
  help: "the channel to use, counted from 0 (default: the first with speech); for an array, all or a list",
  expects: `${oneChannel.expects}, a list of different ones, or all`,
  placeholder: "n|all|list",
  parse: (value) => {
    const items: unknown[] = Array.isArray(value) ? value : typeof value === "string" ? value.split(",") : [value];
    if (items.length === 1) return choice("", ["all"]).parse(items[0]) ?? oneChannel.parse(items[0]);
    const listed = items.map(oneChannel.parse);
    const isList = listed.length > 1 && new Set(listed).size === listed.length;
    return isList && listed.every((item) => item !== undefined) ? listed : undefined;
  },
};

const grid: Spec<Grid> = {
  help: "an option and its values, as beta=0,1,2; give it once for each option",
  expects: "a list of values for each option, as beta=0,1,2",
  placeholder: "key=values",
  repeats: true,
  parse: (value) => {
    if (typeof value !== "object" || value === null) return undefined;
    const fromFlag = (text: unknown): [string, unknown] => [
      String(text).split("=")[0]!,
      String(text).split("=")[1]?.split(","),
    ];
    const entries = Array.isArray(value) ? value.map(fromFlag) : Object.entries(value);
    return entries.every(([, values]) => Array.isArray(values) && values.length > 0)
      ? (Object.fromEntries(entries) as Grid)
      : undefined;
  },
};

const shard: Spec<string> = {
  help: "do only share I of N; a last call without it merges the shares",
  expects: "I/N, with I from 1 to N (0 stands for N)",
  placeholder: "I/N",
  parse: (value) => {
    const [, index, total] = /^(\d+)\/([1-9]\d*)$/.exec(String(value)) ?? [];
    return Number(index) <= Number(total) ? String(value) : undefined;
  },
};

const picture: Spec<string> = {
  ...path("also draw the result, as .svg or .png"),
  expects: "a path that ends in .svg or .png",
  parse: (value) => (typeof value === "string" && /\.(svg|png)$/i.test(value) ? value : undefined),
};

const MANY = 1_000_000;

export const OPTIONS = {
  threads: integer("threads to use (default: all cores)", 1, 256),
  output: path("where to write; its folder is made if need be", "path"),
  plot: picture,
  bits: {
    help: "write integers of 16 or 24 bits (default: floats of 32, but 16 for a stream and for signal)",
    expects: "16, 24 or 32",
    placeholder: "16|24|32",
    parse: (value: unknown): 16 | 24 | 32 | undefined =>
      ([16, 24, 32] as const).find((bits) => bits === toNumber(value)),
  },
  seed: integer("seed of everything random", 0, 2 ** 32 - 1),

  channel,
  sampleRate: integer(
    "rate of .npy files, raw PCM and bare samples, and of a new calibration or dictionary",
    1000,
    768_000,
    "hz",
  ),
  rawFormat: choice("samples of a stream that has no WAV header", ["s16le", "s24le", "s32le", "f32le", "u8"]),
  rawChannels: integer("channels of a stream that has no WAV header; an array's calibration knows its own", 1, 256),

  freqMin: number("lowest frequency to use (default: from the calibration)", 0, 384_000, "hz"),
  freqMax: number("highest frequency to use (default: from the calibration)", 1, 384_000, "hz"),
  nFft: integer("FFT size (default: that of the files in use, else 1024; 512 to train for search)", 16, 65_536),
  hopLength: integer("samples between frames (default: half a window)", 1, 65_536),
  winLength: integer("window length (default: nFft)", 2, 65_536),
  window: choice("window shape", ["hann", "hamming", "blackman", "boxcar"]),

  step: number("degrees from one angle to the next", 1, 180, "degrees"),
  arc: interval("the first and the last angle (default: the whole circle from 0)", -360, 360),
  turnSeconds: number("time to turn the device between steps", 1, 60, "s"),
  dial: {
    ...path("also write a protractor to print, as .svg"),
    expects: "a path that ends in .svg",
    parse: (value: unknown) => (/\.svg$/i.test(String(value)) ? path("").parse(value) : undefined),
  },
  port: integer("the port on this machine; 0 takes a free one (default: 8440, or a free one)", 0, 65_535),

  reference: pathOr<Exclude<AudioInput, string>>(
    "the signal that was played: one file, or angle_* folders",
    "samples",
    "path",
  ),
  played: choice("what the recordings hold; noise covers sweeps", ["auto", "noise", "speech", "impulse"]),
  angles: numbers("angles of the columns of a bare array, as 0:360:5 or 0,90,180", -720, 720),
  ear: choice("the receiver of a SOFA file", ["left", "right"]),
  elevations: interval("the elevations of a SOFA file to use, both ends included (default: the level ring)", -90, 90),
  selfTest: toggle("judge the calibration on simulated talkers"),
  nFilesPerAngle: { ...integer("use at most this many recordings of each angle", 1, MANY), flag: "filesPerAngle" },
  tfMethod: {
    ...choice("store H as the Python toolkit does: simple, or improved (divided by a reference)", [
      "simple",
      "improved",
    ]),
    flag: "method",
  },
  timePooling: choice("accepted from the Python toolkit; energy is always summed", ["linear", "geometric"]),
  referenceAngle: number("improved: divide by this angle's response instead of the mean", -720, 720, "degrees"),
  use90degReference: toggle("improved: divide by the response at 90°"),
  applyContrastEnhancement: {
    ...toggle("improved: double the differences between directions"),
    flag: "contrastEnhancement",
  },

  tf: pathOr<TransferFunctions>("the calibration (.npz, .pth, or a bare .npy)", "transfer functions"),
  usm: pathOr<Dictionary>("the speech dictionary (default: the one that ships)", "a dictionary"),
  sources,
  sourceType: choice("noise is one steady source, such as a fan or white noise", ["speech", "noise"]),
  scores: toggle("also give every direction's score"),
  solver: choice("(default: search, or penalized if lambdaGroup or gammaSparse is set)", ["search", "penalized"]),
  beta: number("the divergence: 0 is Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean", 0, 2),
  lambdaGroup: number("penalized: weight of group sparsity", 0, 1e9),
  gammaSparse: number("penalized: weight of L1 sparsity", 0, 1e9),
  maxIter: integer("penalized: most iterations", 1, MANY),
  extrapolate: toggle("penalized: lower the objective in a fifth of the iterations; the angles may be worse"),
  tolerance: number("relative change in the loss at which a solver stops", 0, 1),
  epsilon: number("penalized: the floor inside the group penalty's logarithm", 1e-30, 1),
  normalizeBlocks: toggle("penalized: scale each direction's block as a whole, not each column"),
  transferEpsilon: number("penalized: floor on H, whose peak is 1", 0, 1),
  reconstructionEpsilon: number("penalized: floor on AX", 0, 1),
  gradientClipMax: number("penalized: cap on an update's ratio", 1, 1e12),

  atoms: integer("atoms learned from all speech together", 1, 4096),
  nAtomsPerSpeaker: integer("instead, learn this many atoms from each speaker's folder and join them", 1, 4096),
  nSpeakers: integer("use at most this many speakers' folders", 1, MANY),
  nFilesPerSpeaker: integer("use at most this many files of each speaker", 1, MANY),
  use90degOnly: toggle("learn from the angle_90 folder alone"),
  usmSparsityWeight: number("L1 weight on the activations while learning or rebuilding", 0, 1e6),
  usmMaxIter: integer("most passes while learning or rebuilding", 1, MANY),
  betas: numbers("learn at each of these betas, and keep the one that rebuilds the speech best", 0, 2),
  griffinLim: integer("iterations of Griffin-Lim; 0 keeps the original phase", 0, 1000),
  subset: integer("also choose this many angles that differ most", 2, 3600),

  toleranceDegrees: number("an angle within this of the truth is right", 0, 180, "degrees"),
  nTestExamples: integer("test at most this many clips, spread evenly over the angles", 1, 1e9),
  dataRoot: path("DATA, for a config file", "path"),
  speechDataRoot: path("labelled clips to test on (default: a share of DATA)", "folder"),
  usmDataRoot: path("speech to learn a dictionary from", "folder"),
  testShare: number("share of each angle's clips that is kept for testing when one folder serves twice", 0.01, 0.99),
  device: {
    ...choice("where networks train and the penalized solver runs: any but cpu is the GPU", [
      "cpu",
      "gpu",
      "cuda",
      "mps",
    ]),
    parse: (value: unknown) => choice("", ["cpu", "gpu", "cuda", "mps"]).parse(String(value).replace(/:\d+$/, "")),
  },
  grid,
  shard,
  slurm: integer("run nothing, but write sweep.sbatch: a Slurm job array of this many shards, up to 1000", 1, 10_000),

  interval: number("seconds between lines", 0.02, 10, "s"),
  csv: path("also write a table"),
  labels: path("also write an Audacity label track"),
  angle: numbers("extract only the talkers at these known angles; for enhance, aim the beam at one", -720, 720),

  method: choice("how to clean", ["combined", "nmf", "rnnoise"]),
  beam: choice("how several channels are combined", ["mvdr", "delay-and-sum"]),
  maxDelay: number("for the function gccPhat: the longest delay to look for", 0, 1, "s"),
  noise: pathOr<Exclude<AudioInput, string>>(
    "noise alone: a sample for enhance, a file or a folder for simulate",
    "samples",
    "path",
  ),
  loudness: number("set the output's integrated loudness", -70, 0, "lufs"),
  noisy: pathOr<Exclude<AudioInput, string>>(
    "the unprocessed input: for score, to report the gain over it; for enhance, to give back what another tool need not have cleaned",
    "samples",
    "path",
  ),
  chime: path("also write CHiME-7 UDASE's table"),
  chimeSubset: path(
    "the subset column of that table (default: as eval/1 where the folders say so, else the reference's folder)",
    "name",
  ),

  speech: path("speech to play: a file or a folder (default: the synthesised voices that ship)", "path"),
  clips: integer("scenes to make", 1, MANY),
  talkers: integer("talkers in a scene", 1, 8),
  talkerAngles: numbers("angles that talkers may stand at (default: all measured ones)", -720, 720),
  seconds: number("length of a scene, or of a clip to train on", 0.1, 600, "s"),
  snr: interval("speech over noise in dB, or a range to draw from", -40, 120),
  noiseField: choice("where the noise comes from", ["diffuse", "directional"]),
  rt60: interval("seconds of echo, or a range to draw from; 0 is none", 0, 5),
  directToEcho: number("direct sound over echo", -40, 60, "db"),
  speed: number("degrees a second at which the first talker moves", -360, 360),
  calibrationStep: number("least spacing of the calibration set", 0.1, 180, "degrees"),
  trainingSpeech: paths("clean speech to mix: a file or a folder; give it once for each", "speech"),
  trainingNoise: paths("noise to mix in: a file or a folder; give it once for each", "noise"),
  rooms: paths("room responses to play speech and noise through"),
  trainingSnr: { ...interval("the range of SNRs to mix at, in dB (default: -5:18 to denoise)", -40, 120), flag: "snr" },
  variety: number("share of clips whose noise is changed or made up (default: 1, or 0.2 with from)", 0, 1),
  clean: path("instead of mixing: a folder of clean files, whose partners are in noisy", "folder"),
  pairs: path("instead of mixing: a table with the columns clean and noisy"),
  ratings: paths("quality: a table of listeners' ratings; the first one sets the scale"),
  align: toggle("learn how each further table's scale relates to the first one's; else pool them"),
  validationShare: number(
    "share of the speakers and the noises that is kept for validation; of ratings, 0.15",
    0.01,
    0.5,
  ),
  preset: choice("denoise: a list of layers that ships", ["gru", "blstm", "dense", "unet", "wave-unet", "gate"]),
  network: pathOr<Network>("your own list of layers, as JSON or YAML", "a network"),
  from: path("start from this model, or from the shipped one", "file|shipped"),
  loss,
  noiseWeight: number("components loss: the weight α of the noise that is left", 0, 1),
  shapeWeight: number("components loss: the weight β of that noise's shape; 0 gives two terms", 0, 1),
  epochs: integer("passes over the speech (default: 100, unless minutes is set)", 1, MANY),
  minutes: number("train for this long", 0.01, MANY),
  patience: integer("stop after this many epochs with no better validation", 1, MANY),
  batch: integer("clips in a step; each thread takes 8 at a time", 1, 1024),
  learningRate: number("at its highest (default: 0.004; with from 0.003, or 0.001 on ratings)", 1e-8, 1e30),
  inputNoise: number("standard deviation of noise on the network's input", 0, 10),
  model: path("a model from train-network, instead of the one that ships; for quality, also DNSMOS's sig_bak_ovr.onnx"),
  limit: number("turn noise down by at most this much", 0, 100, "db"),
  gate: toggle("let what needs no cleaning pass as it is (default: with the combined method, unless it is aimed)"),
  stride: number("seconds from one segment of 3 s to the next", 0.1, 3600, "s"),
  rate: integer("the output's rate (default: the input's, and at least 16000)", 8000, 192_000, "hz"),
  chimeNames: toggle("as CHiME-7 UDASE asks: <id>_mix becomes <id>_output, and its _speech and _noise are passed over"),
  length: number("aim for pieces of this many seconds", 1, 86_400, "s"),
} satisfies Record<string, Spec<unknown>>;

export type OptionName = keyof typeof OPTIONS;

/** Every option, as code gives it. */
export type Settings = { [Name in OptionName]?: NonNullable<ReturnType<(typeof OPTIONS)[Name]["parse"]>> };

export const DEFAULTS = {
  seed: 0,
  sampleRate: 16_000,
  rawFormat: "s16le",
  rawChannels: 1,
  window: "hann",
  step: 10,
  turnSeconds: 2.5,
  played: "auto",
  ear: "left",
  selfTest: true,
  applyContrastEnhancement: true,
  sourceType: "speech",
  beta: 0,
  lambdaGroup: 5,
  gammaSparse: 0.1,
  maxIter: 100,
  extrapolate: false,
  tolerance: 1e-4,
  epsilon: 1e-8,
  normalizeBlocks: false,
  transferEpsilon: 1e-5,
  reconstructionEpsilon: 1e-9,
  gradientClipMax: 1e6,
  atoms: 32,
  usmSparsityWeight: 0,
  usmMaxIter: 100,
  griffinLim: 0,
  toleranceDegrees: 10,
  testShare: 0.2,
  device: "cpu",
  interval: 0.25,
  method: "combined",
  beam: "mvdr",
  maxDelay: 0.01,
  clips: 100,
  talkers: 1,
  seconds: 3,
  snr: 30,
  noiseField: "diffuse",
  rt60: 0,
  directToEcho: 6,
  speed: 0,
  calibrationStep: 5,
  length: 60,
  validationShare: 0.05,
  preset: "gru",
  noiseWeight: 0.5,
  shapeWeight: 0,
  patience: 50,
  batch: 16,
  inputNoise: 0,
  align: true,
  stride: 3,
} as const satisfies Settings;

export type Defaulted = Settings & Required<Pick<Settings, keyof typeof DEFAULTS>>;

export function withDefaults(settings: Settings): Defaulted {
  return { ...DEFAULTS, ...Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)) };
}
