import type { Layer, Loss, Network } from "../../options/networks";
import type { Settings } from "../../options/schema";
import { convTasNet, dccrn, tfGridNet } from "./papers";

const down = (name: string, units: number, kernel: number, stride: number, more?: Partial<Layer>): Layer => ({
  type: "conv",
  name,
  units,
  kernel,
  stride,
  ...more,
});
const up = (skip: string, units: number, stride: number): Layer => ({
  type: "subpixel",
  units,
  kernel: 3,
  stride,
  skip,
});

export const PRESETS: Record<NonNullable<Settings["preset"]>, Network> = {
  // The convolutions share their weights across frequency, which lets little data go far.
  gru: {
    input: "bands",
    output: "filter",
    lookahead: 1,
    layers: [
      down("fine", 16, 3, 1, { frames: 3 }),
      down("half", 16, 4, 2),
      { type: "dense", units: 160 },
      { type: "gru", units: 192, name: "first" },
      { type: "gru", units: 192, skip: "first" },
      { type: "dense", positions: 48, units: 16, skip: "half" },
      up("fine", 16, 2),
      { type: "conv", units: 16, kernel: 3 },
      { type: "conv", units: 6 },
    ],
  },
  blstm: {
    input: "bands",
    output: "mask",
    layers: [
      { type: "dense", units: 192 },
      { type: "lstm", units: 128, bidirectional: true },
      { type: "dense", units: 96 },
    ],
  },
  dense: {
    input: "bands",
    output: "mask",
    lookahead: 1,
    layers: [
      { type: "dense", units: 96 },
      { type: "dense", units: 384, frames: 9 },
      { type: "dense", units: 384 },
      { type: "dense", units: 96 },
    ],
  },
  unet: {
    input: "spectrum",
    output: "mask",
    lookahead: 1,
    layers: [
      down("128", 16, 4, 2, { frames: 2 }),
      down("32", 32, 8, 4, { frames: 2 }),
      down("8", 64, 8, 4, { frames: 2 }),
      { type: "conv", units: 64, kernel: 3, frames: 4, skip: "8" },
      up("32", 32, 4),
      up("128", 16, 4),
      { type: "subpixel", units: 1, kernel: 3, stride: 2 },
    ],
  },
  "wave-unet": {
    input: "waveform",
    output: "waveform",
    layers: [
      down("512", 32, 32, 8),
      down("128", 64, 8, 4),
      down("32", 96, 8, 4),
      down("8", 128, 8, 4),
      up("32", 96, 4),
      up("128", 64, 4),
      up("512", 32, 4),
      { type: "subpixel", units: 1, kernel: 5, stride: 8 },
    ],
  },
  "conv-tasnet": convTasNet(),
  dccrn: dccrn(),
  "tf-gridnet": tfGridNet(),
  gate: {
    input: "bands",
    output: "gate",
    layers: [
      { type: "dense", units: 64 },
      { type: "gru", units: 64 },
      { type: "dense", units: 1 },
    ],
  },
};

/** Two wide GRUs tell the voices apart, and a narrow one then follows each band. */
export const SEPARATOR: Network = {
  input: "bands",
  output: "talkers",
  layers: [
    down("fine", 16, 3, 1, { frames: 3 }),
    down("half", 32, 4, 2),
    down("quarter", 32, 4, 2),
    { type: "dense", units: 192 },
    { type: "gru", units: 128, bidirectional: true, name: "first" },
    { type: "gru", units: 128, bidirectional: true, skip: "first" },
    { type: "dense", positions: 24, units: 32, skip: "quarter" },
    { type: "norm", name: "bands" },
    { type: "gru", units: 16, bidirectional: true, along: "time", skip: "bands" },
    up("half", 32, 2),
    up("fine", 16, 2),
    { type: "conv", units: 16, kernel: 3 },
    { type: "conv", units: 7 },
  ],
};

export const QUALITY_ESTIMATOR: Network = {
  input: "bands",
  output: "quality",
  layers: [
    down("half", 16, 4, 2, { frames: 2 }),
    down("quarter", 16, 4, 2, { frames: 2 }),
    { type: "dense", units: 160 },
    { type: "gru", units: 96, bidirectional: true },
    { type: "dense", units: 96 },
    { type: "dense", units: 6 },
  ],
};

export const HIGHS: Network = {
  input: "levels",
  output: "highs",
  lookahead: 2,
  layers: [
    { type: "dense", units: 96 },
    { type: "dense", units: 128, frames: 4, name: "near" },
    { type: "gru", units: 128, skip: "near" },
    { type: "dense", units: 128 },
    { type: "dense", units: 64 },
  ],
};

/** At 5 dB SNR, the first term pulls about as hard as the next two. */
export const USUAL_LOSS: Loss = { snr: 1, compressedL2: 150, complexL2: 50, envelopes: 30 };
export const SEPARATION_LOSS: Loss = { snr: 1, compressedL2: 40 };
