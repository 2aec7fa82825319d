// Calibrations. `crates/engine/src/calibration` has their checks and the keys of their files.
import { types } from "node:util";
import type { CalibrationReport, TransferFunctions } from "../core/data";
import { about, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import type { Context } from "../core/task";
import { pathOf } from "../core/urls";
import { encodeStored, openStored, writeStored } from "../files/stored";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { readWithHints } from "./reading";

export function columnsOf({ H, freqs }: Pick<TransferFunctions, "H" | "freqs">): Native.Columns {
  return { values: H, freqs: [...freqs] };
}

/** The addon copies what it is given, so it takes read-only arrays too. */
export function toNative(tf: TransferFunctions): Native.Calibration {
  return tf as Native.Calibration;
}

/** The distinct elevations of a calibration that has several, rising. */
export function elevationsOf({ heights }: Pick<TransferFunctions, "heights">): number[] | undefined {
  return heights && [...new Set(heights.elevations)].toSorted((a, b) => a - b);
}

/** Whether its sources have an elevation. */
export function hasElevations({ heights, array }: TransferFunctions): boolean {
  if (!array?.microphones) return heights !== undefined;
  return !native().describeGeometry(array as Native.MicrophoneArray).isLine;
}

export function checkTransferFunctions(tf: TransferFunctions): TransferFunctions {
  if (
    !types.isFloat32Array(tf?.H?.data) ||
    !Array.isArray(tf.angles) ||
    !Array.isArray(tf.freqs) ||
    !(tf.sampleRate > 0)
  ) {
    throw new UsageError("Transfer functions need H as { shape, data: Float32Array }, angles, freqs and sampleRate");
  }
  about("The calibration", () => native().checkCalibration(toNative(tf)));
  return tf;
}

export function transferFunctionsIn(
  path: string,
  file: Native.StoredFile,
  settings: Settings & Context,
): TransferFunctions {
  const { reportJson, ...tf } = readWithHints(path, settings, (hints) => file.calibration(hints));
  return { ...tf, ...(reportJson && { report: JSON.parse(reportJson) as CalibrationReport }) };
}

export async function resolveTransferFunctions(
  tf: string | TransferFunctions,
  settings: Settings & Context,
): Promise<TransferFunctions> {
  return typeof tf === "string"
    ? transferFunctionsIn(tf, await openStored(tf, settings), settings)
    : checkTransferFunctions(tf);
}

/** From an `.npz`, a `.pth` or a bare `.npy`. The options describe a file that does not describe itself. */
export async function loadTransferFunctions(
  path: string | URL,
  options?: Omit<Options<"analyze">, "subset" | "plot">,
): Promise<TransferFunctions> {
  return resolveTransferFunctions(pathOf(path), checked("analyze", options));
}

export function storedTransferFunctions(tf: TransferFunctions): Native.StoredFile {
  const calibration = { ...toNative(checkTransferFunctions(tf)), reportJson: JSON.stringify(tf.report) };
  return about("The calibration", () => new (native().StoredFile)(calibration));
}

export function transferFunctionsAsNpz(tf: TransferFunctions): Uint8Array {
  return encodeStored("The calibration", {}, {}, storedTransferFunctions(tf));
}

/** As `.pth` if the name ends so, else as `.npz`. */
export async function saveTransferFunctions(tf: TransferFunctions, path: string | URL): Promise<void> {
  writeStored(pathOf(path), {}, {}, storedTransferFunctions(tf));
}
