import { draw } from "../figures";
import type { TransferFunctions } from "../core/data";
import { UsageError } from "../core/errors";
import { native } from "../core/native";
import type { DeviceAnalysis } from "../core/results";
import { rounded } from "../core/statistics";
import { perform } from "../core/task";
import { pathOf } from "../core/urls";
import { Outputs } from "../files/output";
import { columnsOf, resolveTransferFunctions } from "../models/transfer-functions";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { limitBand } from "./calibrate/views";

/** How well a device's directions differ. */
export async function analyze(
  input: string | URL | TransferFunctions,
  options?: Options<"analyze">,
): Promise<DeviceAnalysis> {
  const settings = checked("analyze", options);
  const calibration = pathOf(input);
  const { subset, plot } = settings;
  if (typeof calibration !== "string" || /\.npz$/i.test(calibration))
    warnUnused(settings, ["nFft", "sampleRate"], "on a calibration that states its own frequencies");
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
    const [directions, closestPair] = await perform(settings, (job) => native().bestSubset(job, columnsOf(tf), subset));
    analysis.subset = {
      angles: directions.map((direction) => tf.angles[direction]!),
      closestPairDb: rounded(closestPair, 2),
    };
  }
  if (plot) await draw(plot, "correlations", analysis);
  return analysis;
}
