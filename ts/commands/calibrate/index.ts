import type { AudioInput, CalibrationReport, TransferFunctions } from "../../core/data";
import { DataError } from "../../core/errors";
import type { Native } from "../../core/native";
import { type Context, warn } from "../../core/task";
import { checkTransferFunctions, saveTransferFunctions } from "../../models/transfer-functions";
import { checked } from "../../options/check";
import type { Options } from "../../options/groups";
import { withDefaults } from "../../options/schema";
import { arranged } from "./heights";
import { labelOf, measure } from "./measure";
import type { AngleRecordings } from "./recordings";
import { runSelfTest } from "./report";
import { roomReport, roomWarnings } from "./room";
import { applyViews } from "./views";

type Calibration = TransferFunctions & { report: CalibrationReport };

const NO_REFERENCE =
  "The takes hold a room's echo, which cannot be cut out without a reference. Talkers who stand where the loudspeaker stood will be found, but for all others a reference would do better: pass the played signal as --reference";

function withRoom(report: CalibrationReport, { room, inRoom }: Native.Responses): CalibrationReport {
  if (!room) return { ...report, warnings: [...report.warnings, ...(inRoom ? [NO_REFERENCE] : [])] };
  return { ...report, room: roomReport(room), warnings: [...report.warnings, ...roomWarnings(roomReport(room))] };
}

async function tested(tf: Calibration, room: Native.Room | undefined, context: Context): Promise<CalibrationReport> {
  try {
    const { selfTest, warnings } = await runSelfTest(tf, room, context);
    return { ...tf.report, selfTest, warnings: [...tf.report.warnings, ...warnings] };
  } catch (error) {
    // A band that the search solver cannot use may still suit the penalized one.
    if (!(error instanceof DataError)) throw error;
    return { ...tf.report, warnings: [...tf.report.warnings, `No self-test was run. ${error.message}`] };
  }
}

/**
 * Measures a device: from one take of `signal`, from a file or a folder for each angle, from a SOFA file, from a `.npy`
 * of impulse responses, or from recordings in memory. `elevation_*` folders give several heights.
 */
export async function calibrate(
  input: AudioInput | readonly AngleRecordings[],
  options?: Options<"calibrate">,
): Promise<TransferFunctions & { report: CalibrationReport }> {
  const settings = checked("calibrate", options);
  const { places, responses, colouring, report } = await measure(input, settings);
  const { sampleRate, selfTest } = withDefaults(settings);
  const measured = checkTransferFunctions({ ...arranged(labelOf(input), places, responses), sampleRate, colouring });
  const viewed = { ...applyViews(measured, settings), report: withRoom(report, responses) };
  const tf = { ...viewed, report: selfTest ? await tested(viewed, responses.room, settings) : viewed.report };
  for (const warning of tf.report.warnings) warn(settings, warning);
  if (settings.output) await saveTransferFunctions(tf, settings.output);
  if (settings.plot)
    await (await import("../../figures/index.js")).draw(settings.plot, (figures) => figures.transferFunctions(tf));
  return tf;
}
