// Options that most commands take: their output, how audio is read, and its spectrogram.
import { family } from "../family";
import { choice, integer, number, path, type Spec, toNumber } from "../kinds";

const oneChannel = integer("", 0, 255);
const channel: Spec<number | "all" | "each" | readonly number[]> = {
  help: "the channel to use, counted from 0 (default: the first with speech); for an array, all or a list; for enhance, each cleans them one by one",
  expects: `${oneChannel.expects}, a list of different ones, all, or each`,
  placeholder: "n|all|each|list",
  parse: (value) => {
    const items: unknown[] = Array.isArray(value) ? value : typeof value === "string" ? value.split(",") : [value];
    if (items.length === 1) return choice("", ["all", "each"]).parse(items[0]) ?? oneChannel.parse(items[0]);
    const listed = items.map(oneChannel.parse);
    const isList = listed.length > 1 && new Set(listed).size === listed.length;
    return isList && listed.every((item) => item !== undefined) ? listed : undefined;
  },
};

const picture: Spec<string> = {
  ...path("also draw the result, as .svg or .png"),
  expects: "a path that ends in .svg or .png",
  parse: (value) => (typeof value === "string" && /\.(svg|png)$/i.test(value) ? value : undefined),
};

function soundCard(help: string): Spec<string> {
  const parse = (value: unknown): string | undefined => (typeof value === "string" && value !== "" ? value : undefined);
  return {
    help: `${help}: default, or part of a name that devices lists`,
    expects: "a name",
    placeholder: "name",
    parse,
  };
}

export const COMMON = family(
  "Most commands",
  {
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
      "rate of .npy files, raw PCM, bare samples and a sound card, and of a new calibration or dictionary",
      1000,
      768_000,
      "hz",
    ),
    rawFormat: choice("samples of a stream that has no WAV header", ["s16le", "s24le", "s32le", "f32le", "u8"]),
    rawChannels: integer(
      "channels of a sound card, or of a stream that has no WAV header; an array's calibration knows its own",
      1,
      256,
    ),
    inputDevice: soundCard("listen to this sound card, and to no file"),
    outputDevice: soundCard("play the result on this sound card"),
    freqMin: number("lowest frequency to use (default: from the calibration)", 0, 384_000, "hz"),
    freqMax: number("highest frequency to use (default: from the calibration)", 1, 384_000, "hz"),
    nFft: integer("FFT size (default: that of the files in use, else 1024; 512 to train for search)", 16, 65_536),
    hopLength: integer("samples between frames (default: half a window)", 1, 65_536),
    winLength: integer("window length (default: nFft)", 2, 65_536),
    window: choice("window shape", ["hann", "hamming", "blackman", "boxcar"]),
  },
  {
    seed: 0,
    sampleRate: 16_000,
    rawFormat: "s16le",
    rawChannels: 1,
    window: "hann",
  },
);
