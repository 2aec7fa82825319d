import { types } from "node:util";
import { evenlySpaced, refuseRepeats } from "../core/angles";
import type { CalibrationReport, TransferFunctions } from "../core/data";
import { about, DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, warn } from "../core/task";
import { pathOf } from "../core/urls";
import {
  asEntries,
  asMatrix,
  asNumbers,
  type Entries,
  isArray,
  readStored,
  type Stored,
  vector,
  writeStored,
} from "../files/stored";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { frequenciesOf } from "./frequencies";
import { arrayIn, checkArray, storedArray } from "./microphone-array";

export function columnsOf({ H, freqs }: Pick<TransferFunctions, "H" | "freqs">): Native.Columns {
  return { values: H, freqs: [...freqs] };
}

export function checksumOf({ H, measured }: Pick<TransferFunctions, "H" | "measured">): number {
  const { data } = measured?.H ?? H;
  let sum = 0;
  for (let index = 0; index < data.length; index++) sum += data[index]! * index;
  return sum;
}

/** `direct`, unless a program has put another `H` beside it. */
export function directOf(tf: TransferFunctions): TransferFunctions["direct"] {
  return tf.direct?.checksum === checksumOf(tf) ? tf.direct : undefined;
}

/** The distinct elevations of a calibration that has several, rising. */
export function elevationsOf({ heights }: Pick<TransferFunctions, "heights">): number[] | undefined {
  return heights && [...new Set(heights.elevations)].toSorted((a, b) => a - b);
}

function checkHeights({ heights, angles }: TransferFunctions, name: string): void {
  if (!heights) return;
  about(name, () => native().checkSpectra(columnsOf(heights)));
  const directions = heights.H.shape[1];
  if (heights.angles.length !== directions || heights.elevations.length !== directions)
    throw new DataError(`${name} does not give an angle and an elevation for each of its ${directions} directions`);
  if (!heights.elevations.every((elevation) => Math.abs(elevation) <= 90))
    throw new DataError(`${name} has an elevation that is not a number from -90 to 90`);
  const lowest = native().rings([...heights.elevations])[0]!;
  if (
    lowest.length !== angles.length ||
    lowest.some((at, index) => !(Math.abs(heights.angles[at]! - angles[index]!) < 1e-3))
  )
    throw new DataError(`${name} has angles that are not those of the lowest of its heights`);
}

export function checkTransferFunctions(tf: TransferFunctions, name = "The calibration"): TransferFunctions {
  if (
    !types.isFloat32Array(tf?.H?.data) ||
    !Array.isArray(tf.angles) ||
    !Array.isArray(tf.freqs) ||
    !(tf.sampleRate > 0)
  ) {
    throw new UsageError("Transfer functions need H as { shape, data: Float32Array }, angles, freqs and sampleRate");
  }
  for (const { H, freqs } of tf.measured ? [tf, tf.measured] : [tf]) {
    about(name, () => native().checkSpectra(columnsOf({ H, freqs })));
    const directions = H.shape[1];
    if (directions !== tf.angles.length)
      throw new DataError(`${name} has ${directions} columns of H, but ${tf.angles.length} angles`);
    if (directions < 2 || directions > 3600)
      throw new DataError(`${name} has ${directions} direction(s), outside the limits of 2 to 3600`);
  }
  if (!tf.angles.every((angle) => Math.abs(angle) <= 720))
    throw new DataError(`${name} has an angle that is not a number from -720 to 720`);
  refuseRepeats(
    tf.angles,
    (first, second) => `${name} has one direction twice: as ${tf.angles[first]}° and as ${tf.angles[second]}°`,
  );
  checkHeights(tf, name);
  checkArray(tf, name);
  return tf;
}

export function transferFunctionsIn(path: string, stored: Stored, settings: Settings & Context): TransferFunctions {
  const { bare, entries, metadata } = stored;
  const array = bare ?? [entries.H_linear, entries.H].find(isArray);
  if (!array && ("H" in entries || "H_linear" in entries))
    throw new DataError(`${path} holds H as an object that is not read; save it as a plain tensor or NumPy array`);
  if (!array)
    throw new DataError(
      `${path} is no calibration: it holds no H (only ${Object.keys(entries).slice(0, 9).join(", ") || "other things"})`,
    );
  const H = asMatrix(array, `H in ${path}`);
  const own = asNumbers(entries.angles ?? entries.actual_angles);
  if (own && settings.angles) warn(settings, `angles has no effect, since ${path} names its own`);
  if (!own && !settings.angles)
    warn(settings, `${path} names no angles, so they are taken as evenly spaced round the circle; set angles if not`);
  const angles = (own ?? settings.angles ?? evenlySpaced(H.shape[1])).map((angle) => Number(angle.toFixed(4)));
  const { freqs, sampleRate } = frequenciesOf(path, stored, entries.freqs, H.shape[0], settings);
  const measured = isArray(entries.H_measured) && {
    H: asMatrix(entries.H_measured, `H_measured in ${path}`),
    freqs: asNumbers(entries.freqs_measured) ?? [],
  };
  const heights = isArray(entries.H_heights) && {
    H: asMatrix(entries.H_heights, `H_heights in ${path}`),
    freqs: asNumbers(entries.freqs_heights) ?? [],
    angles: asNumbers(entries.angles_heights) ?? [],
    elevations: asNumbers(entries.elevations) ?? [],
  };
  const direct = isArray(entries.direct) && {
    taps: asMatrix(entries.direct, `direct in ${path}`),
    fromRoom: asEntries(metadata.direct).fromRoom === true,
    checksum: Number(asEntries(metadata.direct).checksum),
  };
  const colouring = (["known", "smooth", "unknown"] as const).find((known) => known === metadata.colouring);
  const microphones = arrayIn(path, stored);
  const report = metadata.report as CalibrationReport | undefined;
  return checkTransferFunctions(
    {
      H,
      angles,
      freqs,
      sampleRate,
      ...(colouring && { colouring }),
      ...(measured && { measured }),
      ...(heights && { heights }),
      ...(direct && { direct }),
      ...(microphones && { array: microphones }),
      ...(report && { report }),
    },
    path,
  );
}

export async function resolveTransferFunctions(
  tf: string | TransferFunctions,
  settings: Settings & Context,
): Promise<TransferFunctions> {
  return typeof tf === "string"
    ? transferFunctionsIn(tf, await readStored(tf, settings), settings)
    : checkTransferFunctions(tf);
}

/** From an `.npz`, a `.pth` or a bare `.npy`. The options describe a file that does not describe itself. */
export async function loadTransferFunctions(
  path: string | URL,
  options?: Omit<Options<"analyze">, "subset" | "plot">,
): Promise<TransferFunctions> {
  return resolveTransferFunctions(pathOf(path), checked("analyze", options));
}

export function storedTransferFunctions(tf: TransferFunctions): { entries: Entries; metadata: Entries } {
  const { H, angles, freqs, sampleRate, colouring, measured, heights, direct, array, report } =
    checkTransferFunctions(tf);
  return {
    entries: {
      H,
      angles: vector(angles),
      freqs: vector(freqs),
      H_measured: measured?.H,
      freqs_measured: measured && vector(measured.freqs),
      H_heights: heights?.H,
      freqs_heights: heights && vector(heights.freqs),
      angles_heights: heights && vector(heights.angles),
      elevations: heights && vector(heights.elevations),
      direct: direct?.taps,
      ...(array && storedArray(array)),
    },
    metadata: {
      kind: "transferFunctions",
      sampleRate,
      colouring,
      direct: direct && { ...direct, taps: undefined },
      array: array && { of: array.of, ...array.responses, taps: undefined },
      report,
    },
  };
}

/** As `.pth` if the name ends so, else as `.npz`. */
export async function saveTransferFunctions(tf: TransferFunctions, path: string | URL): Promise<void> {
  const { entries, metadata } = storedTransferFunctions(tf);
  writeStored(pathOf(path), entries, metadata);
}
