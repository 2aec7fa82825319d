// The options of train-network that are more than a number or a path.
import { path, type Spec, toggle, toNumber } from "./kinds";

export interface Layer {
  type: "dense" | "gru" | "lstm" | "conv" | "subpixel" | "depthwise" | "norm" | "attention";
  /** Channels at each position. The last three types have none of their own. */
  units?: number;
  kernel?: number;
  stride?: number;
  dilation?: number;
  /** This frame and those before it. */
  frames?: number;
  /** Of a dense layer's output. */
  positions?: number;
  heads?: number;
  activation?: "none" | "relu" | "prelu" | "tanh" | "sigmoid" | "softmax";
  bidirectional?: boolean;
  /** Pairs of channels are complex numbers, and so are the weights. */
  complex?: boolean;
  /** With it, a recurrent layer keeps the positions apart, and they share its weights. */
  along?: "time" | "positions";
  /** What a norm standardizes together. */
  over?: "frame" | "channels";
  name?: string;
  /** An earlier layer, whose output it takes instead of the last one's. */
  from?: string;
  /** One whose channels are appended to its input's. */
  join?: string;
  /** One whose output multiplies its own. */
  times?: string;
  /** One whose output is then added. */
  skip?: string;
}

export interface Network {
  input: "bands" | "spectrum" | "complex" | "waveform" | "levels";
  output: "mask" | "filter" | "complex" | "waveform" | "talkers" | "gate" | "quality" | "rating" | "highs";
  /** Frames of 16 ms that are heard before one is cleaned. */
  lookahead?: number;
  layers: readonly Layer[];
}

/** By CURRENNT's names. */
export const OBJECTIVES = [
  "sse",
  "weightedsse",
  "rmse",
  "ce",
  "wf",
  "binary_classification",
  "multiclass_classification",
] as const;

export interface SequenceNetwork {
  objective?: (typeof OBJECTIVES)[number];
  layers: readonly Layer[];
}

/** Numbers may be text, and keywords in any letter case. The addon checks the rest. */
export function tidied<Kind extends Network | SequenceNetwork>(network: unknown): Kind {
  const tidy = (key: string, value: unknown): unknown => {
    if (["name", "from", "join", "times", "skip"].includes(key)) return String(value);
    return typeof value === "string"
      ? (toNumber(value) ?? toggle("").parse(value) ?? value.trim().toLowerCase())
      : value;
  };
  return JSON.parse(JSON.stringify(network ?? {}), tidy) as Kind;
}

const LOSS_TERMS = [
  "waveformL1",
  "waveformL2",
  "magnitudeL1",
  "magnitudeL2",
  "compressedL1",
  "compressedL2",
  "melL1",
  "melL2",
  "complexL2",
  "envelopes",
  "siSdr",
  "snr",
  "binaryMask",
  "smoothness",
  "sparsity",
  "components",
] as const;

export type Loss = Partial<Record<(typeof LOSS_TERMS)[number], number>>;

export const loss: Spec<Loss> = {
  help: "a weighted sum, as snr+150*compressedL2 (default: the shipped model's)",
  expects: `terms with weights over 0, from ${LOSS_TERMS.join(", ")}`,
  placeholder: "sum",
  parse: (value) => {
    const ofText = (text: string): [string, unknown][] =>
      text.split(/(?<!\de)\+/).map((part) => [part.split("*").at(-1)!, /^(.*)\*/.exec(part)?.[1] ?? 1]);
    const given = typeof value === "string" ? ofText(value) : Object.entries(value ?? {});
    const terms = given.map(([name, weight]) => {
      const bare = name.toLowerCase().replace(/[\s_-]/g, "");
      return [LOSS_TERMS.find((term) => term.toLowerCase() === bare), toNumber(weight) ?? 0] as const;
    });
    const sum: Loss = Object.fromEntries(terms);
    const isWhole = terms.length > 0 && Object.keys(sum).length === terms.length;
    return isWhole && terms.every(([term, weight]) => term && weight > 0) ? sum : undefined;
  },
};

/** The flag may be given several times. */
export function paths(help: string, flag?: string): Spec<string | readonly string[]> {
  const one = path(help, "path");
  const parse = (value: unknown): string[] | undefined => {
    const all = [value].flat().map(one.parse);
    return all.length > 0 && all.every((parsed) => parsed !== undefined) ? all : undefined;
  };
  return { ...one, expects: "a path, or a list of them", repeats: true, parse, ...(flag && { flag }) };
}
