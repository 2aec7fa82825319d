import { existsSync } from "node:fs";
import { plain } from "../../audio/inputs";
import { draw } from "../../figures";
import type { CalibrationReport, Geometry, Input, TransferFunctions } from "../../core/data";
import { DataError } from "../../core/errors";
import type { Native } from "../../core/native";
import { type Context, contextOf, warn } from "../../core/task";
import { isGeometry, isGeometryName } from "../../files/geometry";
import { BOARD_NAMES } from "../../files/geometry/boards";
import { isFolder } from "../../files/walk";
import { saveTransferFunctions } from "../../models/transfer-functions";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import { type Settings, withDefaults } from "../../options/schema";
import { fromGeometry } from "./array";
import { measure, type Measurement, type Recorded } from "./measure";
import type { AngleRecordings, ElevationTake } from "./recordings";
import { runSelfTest } from "./report";
import { roomReport, roomWarnings } from "./room";
import { applyViews } from "./views";

type Calibration = TransferFunctions & { report: CalibrationReport };

const NO_REFERENCE =
  "The takes hold a room's reverberation, which cannot be cut out without a reference. Talkers who stand where the loudspeaker stood will be found, but for all others a reference would do better: pass the played signal as --reference";

function withRoom({ report, room, inRoom }: Measurement): CalibrationReport {
  if (!room) return { ...report, warnings: [...report.warnings, ...(inRoom ? [NO_REFERENCE] : [])] };
  return { ...report, room: roomReport(room), warnings: [...report.warnings, ...roomWarnings(roomReport(room))] };
}

async function tested(
  tf: Calibration,
  room: Native.Room | undefined,
  context: Settings & Context,
): Promise<CalibrationReport> {
  try {
    const { selfTest, warnings } = await runSelfTest(tf, room, context);
    return { ...tf.report, selfTest, warnings: [...tf.report.warnings, ...warnings] };
  } catch (error) {
    // A band that the search solver cannot use may still suit the penalized one.
    if (!(error instanceof DataError)) throw error;
    return { ...tf.report, warnings: [...tf.report.warnings, `No self-test was run. ${error.message}`] };
  }
}

async function measured(
  input: Recorded | Geometry,
  settings: Settings & Context,
): Promise<[Calibration, Native.Room?]> {
  if (isGeometry(input) || (typeof input === "string" && isGeometryName(input) && !isFolder(input))) {
    const { tf, warnings } = await fromGeometry(input, settings);
    return [{ ...tf, report: { played: "impulse", warnings } }];
  }
  if (typeof input === "string" && /^[\w -]+$/.test(input) && !existsSync(input))
    throw new DataError(
      `${input} does not exist as a file or a folder, and is none of the boards ${BOARD_NAMES.join(", ")}`,
    );
  const found = await measure(input, settings);
  return [{ ...found.tf, report: withRoom(found) }, found.room];
}

/**
 * Measures a device: from one take of `signal`, from a file or a folder for each angle, from a SOFA file, from a `.npy`
 * of impulse responses, or from recordings in memory. `elevation_*` folders, or a list of takes, give several elevations. With `channel: "all"`,
 * or from a geometry or a board's name, the calibration is of an array.
 */
export function calibrate(
  input: Input | readonly AngleRecordings[] | readonly ElevationTake[] | Geometry,
  options?: Options<"calibrate">,
): Promise<TransferFunctions & { report: CalibrationReport }> {
  return calibrateForBand(input, options, {});
}

/** The self-test listens in the band that the calibration will be used in. */
export async function calibrateForBand(
  given: Input | readonly AngleRecordings[] | readonly ElevationTake[] | Geometry,
  options: Options<"calibrate"> | undefined,
  band: Pick<Settings, "freqMin" | "freqMax">,
): Promise<Calibration> {
  const settings = checked("calibrate", options);
  const input = await plain<readonly AngleRecordings[] | readonly ElevationTake[] | Geometry>(given, settings.signal);
  if (settings.timePooling === "geometric") warnUnused(settings, ["timePooling"], "here: energy is always summed");
  const [whole, room] = await measured(input, settings);
  const viewed = { ...applyViews(whole, settings), report: whole.report };
  const tf = {
    ...viewed,
    report: withDefaults(settings).selfTest
      ? await tested(viewed, room, { ...contextOf(settings), ...band })
      : viewed.report,
  };
  for (const warning of tf.report.warnings) warn(settings, warning);
  if (settings.output) await saveTransferFunctions(tf, settings.output);
  if (settings.plot) await draw(settings.plot, "transferFunctions", tf);
  return tf;
}
