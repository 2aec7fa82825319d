// What the commands give back, as far as the figures draw it.
import type { Matrix } from "./data";

export interface Source {
  /** Degrees, in the convention of the calibration's labels. */
  angle: number;
  /** In degrees: from a geometry that is no line, or a device that was calibrated at several elevations. */
  elevation?: number;
  /** The probability that the angle is within 10° of the truth. */
  confidence: number;
  /** With `sourceType: "any"`: whether the sound is speech. */
  speech?: boolean;
}

export interface Localization {
  file: string;
  /** Strongest first. */
  sources: Source[];
  /** With the `scores` option: each calibrated direction's share of the evidence. */
  scores?: { angle: number; score: number }[];
  /** From the penalized solver: how often each guard acted. */
  guards?: { transferEpsilon: number; reconstructionEpsilon: number; gradientClipMax: number };
  warnings?: string[];
}

export interface ClipResult {
  file: string;
  /** The labels. */
  angles: number[];
  /** For each label, the source that was paired with it; `null` if none was left. */
  found: (Source | null)[];
  /** For each label, in degrees. A talker who was not found counts as 180. */
  errors: number[];
  /** Every talker is within the tolerance, and there is no source too many. */
  correct: boolean;
  error?: string;
}

export interface Evaluation {
  /** Per cent of clips that are correct. */
  accuracy: number;
  /** Its 95% confidence interval. */
  accuracyInterval: [number, number];
  /** Degrees, over all talkers, the missed ones too. */
  meanError: number;
  medianError: number;
  clips: number;
  /** Clips that could not be used. They count as wrong. */
  failed: number;
  toleranceDegrees: number;
  solver: "search" | "penalized";
  secondsPerClip: number;
  /** From the penalized solver: how often each guard acted, over all clips. */
  guards?: Localization["guards"];
  results: ClipResult[];
}

export interface TrackLine {
  /** Seconds. Each line starts where the last one ended. */
  start: number;
  end: number;
  /** Empty in silence. An `id` is a person. `speaking` is false while they are held through a pause. */
  sources: (Source & { id: number; speaking: boolean })[];
  /** With the `scores` option, while there is a source: each calibrated direction's share of the evidence. */
  scores?: Localization["scores"];
}

export interface Diarization {
  file: string;
  /** The recording's length. */
  seconds: number;
  /** Whoever speaks most has the id 1. `angle` is where they speak most, and is `null` with no calibration. */
  speakers: { id: number; angle: number | null; elevation?: number; confidence?: number; seconds: number }[];
  /**
   * In seconds, in the order of their starts. Those of different people may overlap. `angle` is that of the turn's
   * middle, and one who walks has a `speed` in degrees a second.
   */
  turns: { start: number; end: number; id: number; angle: number | null; speed?: number }[];
  /** The RTTM file, if one was written. */
  output?: string;
}

export interface DeviceAnalysis {
  angles: number[];
  freqs: number[];
  /** Pearson's correlation of the magnitudes, directions × directions. */
  correlations: Matrix;
  /** Between different directions. Lower is better. */
  meanCorrelation: number;
  maxCorrelation: number;
  /** Of `H`. */
  conditionNumber: number;
  /** For each frequency, the loudest direction over the faintest, in dB. */
  rangePerFrequency: number[];
  /** With the `subset` option: those angles, and how far apart the closest two responses among them are. */
  subset?: { angles: number[]; closestPairDb: number };
}

/** Epoch 0 is the network before any step. */
export interface Epoch {
  epoch: number;
  steps: number;
  seconds: number;
  trainingLoss: number | null;
  validationLoss: number;
  /** On the validation clips, in dB. */
  siSdrGain: number | null;
  /** The per cent of the validation frames whose class is right, on sequences with classes. */
  accuracy?: number;
}

/** How a table of ratings relates to the first one. */
export interface Alignment {
  table: string;
  /** A rating on the first table's scale, and the same on this one's. */
  points: [number, number][];
}

export interface NetworkTraining {
  output: string;
  weights: number;
  /** The one that `output` holds. */
  best: Epoch;
  stopped: "done" | "patience" | "nan";
  history: Epoch[];
  csv: string;
  plot: string;
  /** After training on ratings. */
  alignments?: Alignment[];
  alignmentsPlot?: string;
  /** The step of the checkpoint that it went on from. */
  resumedAt?: number;
}
