// `nmf-sound-localizer/web`. Everything here is supported for good.
import { calibrate as calibrateLoaded } from "../commands/calibrate";
import type { AngleRecordings, ElevationTake } from "../commands/calibrate/recordings";
import { signal as signalLoaded } from "../commands/signal";
import type { AudioInput, CalibrationReport, Geometry, TransferFunctions } from "../core/data";
import { transferFunctionsAsNpz } from "../models/transfer-functions";
import type { Options } from "../options/groups";
import { load, modelsFor } from "./load";
import { calibrationIn, openDenoiser, openTracker } from "./streams";
import type { Denoiser, DenoiserOptions, Tracker, TrackerOptions } from "./types";

export type { Geometry, TransferFunctions } from "../core/data";
export { DataError, UsageError } from "../core/errors";
export type { TrackLine } from "../core/results";
export { createDenoiserNode, createTrackerNode, type TrackerNode } from "./nodes";
export type { Denoiser, DenoiserOptions, Tracker, TrackerOptions } from "./types";

/** The sound to play while the device is turned. It is the `reference` of that take. */
export async function signal(options?: Pick<Options<"signal">, "step" | "arc" | "turnSeconds">): Promise<{
  samples: Float32Array;
  sampleRate: number;
  seconds: number;
  steps: { angle: number; start: number; end: number }[];
}> {
  await load();
  const { samples, ...plan } = await signalLoaded(options);
  return { ...plan, samples: samples! };
}

/** Measures a device from takes of `signal` or from a recording for each angle; or takes a geometry or a board's name. */
export async function calibrate(
  input: AudioInput | readonly ElevationTake[] | readonly AngleRecordings[] | Geometry,
  options?: Omit<Options<"calibrate">, "output" | "plot" | "threads">,
): Promise<TransferFunctions & { report: CalibrationReport }> {
  await load(modelsFor("calibrate"));
  return calibrateLoaded(input, options);
}

/** The bytes of its `tf.npz`. */
export async function encodeTransferFunctions(tf: TransferFunctions): Promise<Uint8Array> {
  await load();
  return transferFunctionsAsNpz(tf);
}

/** It works on the thread that pushes, so on a page use a worker, or `createTrackerNode`. */
export async function createTracker(options: TrackerOptions): Promise<Tracker> {
  await load();
  const tf = await calibrationIn(options);
  await load(modelsFor("track", tf));
  return openTracker({ ...options, tf });
}

/** It works on the thread that pushes, so on a page use a worker, or `createDenoiserNode`. */
export async function createDenoiser(options: DenoiserOptions): Promise<Denoiser> {
  await load(options?.model ? ["gate.npz"] : modelsFor("denoise"));
  return openDenoiser(options);
}
