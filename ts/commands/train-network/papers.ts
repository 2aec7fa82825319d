// Published networks, at sizes that a CPU can train. Each function's comment says where it departs from its paper.
import type { Layer, Network } from "../../options/networks";

/**
 * Luo and Mesgarani, 2019, with N = 64, L = 32, B = Sc = 32, H = 64, P = 3, X = 6 and R = 1. A window of 256 ms is its
 * utterance, and its output is added to its input.
 */
export function convTasNet(): Network {
  const blocks = 6;
  const block = (index: number): Layer[] => [
    { type: "conv", units: 64, activation: "prelu" },
    { type: "norm" },
    { type: "depthwise", kernel: 3, dilation: 2 ** index, activation: "prelu" },
    { type: "norm", name: "hidden" },
    { type: "conv", units: 32, activation: "none", name: "skips", ...(index > 0 && { skip: "skips" }) },
    ...(index + 1 < blocks
      ? [{ type: "conv", units: 32, activation: "none", from: "hidden", skip: "residual", name: "residual" } as const]
      : []),
  ];
  return {
    input: "waveform",
    output: "waveform",
    layers: [
      { type: "conv", units: 64, kernel: 32, stride: 16, activation: "none", name: "encoder" },
      { type: "norm" },
      { type: "conv", units: 32, activation: "none", name: "residual" },
      ...Array.from({ length: blocks }, (_, index) => block(index)).flat(),
      { type: "norm", activation: "prelu" },
      { type: "conv", units: 64, activation: "sigmoid", times: "encoder" },
      { type: "subpixel", units: 1, kernel: 3, stride: 16 },
    ],
  };
}

/**
 * DCCRN-E of Hu et al., 2020, with five levels of 8 to 32 channels and two LSTMs of 128. It normalizes each frame
 * instead of a batch, and its transposed convolutions are sub-pixel ones that see no later frame.
 */
export function dccrn(): Network {
  const channels = [8, 16, 16, 32, 32];
  const complex = { stride: 2, frames: 2, complex: true, activation: "none" } as const;
  const down = (units: number, level: number): Layer[] => [
    { type: "conv", units, kernel: 5, ...complex },
    { type: "norm", activation: "prelu", name: `level ${level}` },
  ];
  const up = (level: number): Layer[] => [
    { type: "subpixel", units: channels[level - 1] ?? 2, kernel: 3, join: `level ${level}`, ...complex },
    ...(level > 0 ? [{ type: "norm", activation: "prelu" } as const] : []),
  ];
  return {
    input: "complex",
    output: "complex",
    lookahead: 1,
    layers: [
      ...channels.flatMap(down),
      { type: "lstm", units: 128 },
      { type: "lstm", units: 128 },
      { type: "dense", positions: 8, units: 32, activation: "none" },
      ...[...channels.keys()].toReversed().flatMap(up),
    ],
  };
}

/**
 * Wang et al., 2023, with D = 16, B = 2, I = J = 1, H = 16 and L = 2. Its first convolution merges four bins, and its
 * last gives a complex mask instead of the spectrogram itself.
 */
export function tfGridNet(): Network {
  const residual = { skip: "grid", name: "grid" };
  const path = (along: Layer["along"]): Layer[] => [
    { type: "norm", over: "channels" },
    { type: "lstm", units: 16, bidirectional: true, along },
    { type: "conv", units: 16, activation: "none", ...residual },
  ];
  const block: Layer[] = [
    ...path("positions"),
    ...path("time"),
    { type: "conv", units: 24, activation: "prelu" },
    { type: "norm" },
    { type: "attention", heads: 2 },
    { type: "conv", units: 16, activation: "prelu" },
    { type: "norm", ...residual },
  ];
  return {
    input: "complex",
    output: "complex",
    layers: [
      { type: "conv", units: 16, kernel: 6, stride: 4, frames: 3, activation: "none" },
      { type: "norm", name: "grid" },
      ...block,
      ...block,
      { type: "subpixel", units: 2, kernel: 3, stride: 4, frames: 3 },
    ],
  };
}
