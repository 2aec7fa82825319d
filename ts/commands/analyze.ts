import { limitBand } from "./calibrate/views";
import { UsageError } from "./errors";
import { Outputs } from "./files/output";
import type { Matrix } from "./files/stored";
import { columnsOf, resolveTransferFunctions, type TransferFunctions } from "./models/transfer-functions";
import { native } from "./native";
import { checked } from "./options/check";
import type { Options } from "./options/groups";
import { rounded } from "./statistics";
import { perform } from "./task";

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

/** How well a device's directions differ. */
export async function analyze(
  calibration: string | TransferFunctions,
  options?: Options<"analyze">,
): Promise<DeviceAnalysis> {
  const settings = checked("analyze", options);
  const { subset, plot } = settings;
  new Outputs([calibration]).claimAll(plot);
  const tf = limitBand(await resolveTransferFunctions(calibration, settings), settings);
  if (subset && subset > tf.angles.length)
    throw new UsageError(`subset is ${subset}, but the calibration has only ${tf.angles.length} angles`);
  const analysis: DeviceAnalysis = {
    angles: [...tf.angles],
    freqs: [...tf.freqs],
    ...(await perform(settings, (job) => native().separability(job, columnsOf(tf)))),
  };
  if (subset) {
    const { directions, closestPair } = await perform(settings, (job) =>
      native().bestSubset(job, columnsOf(tf), subset),
    );
    analysis.subset = {
      angles: directions.map((direction) => tf.angles[direction]!),
      closestPairDb: rounded(closestPair, 2),
    };
  }
  if (plot) await (await import("./report/index.js")).draw(plot, (figures) => figures.correlations(analysis));
  return analysis;
}
