import { sourceOf } from "../../audio/source";
import type { CalibrationReport, TransferFunctions } from "../../core/data";
import { DataError, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform, warn } from "../../core/task";
import { Outputs } from "../../files/output";
import { isFolder } from "../../files/walk";
import { shippedListeners } from "../../models/shipped";
import { checkTransferFunctions, saveTransferFunctions } from "../../models/transfer-functions";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import { type Settings, withDefaults } from "../../options/schema";
import { arranged, type Place } from "./heights";
import { readImpulseResponses } from "./impulse-responses";
import { type AngleRecordings, gatherRecordings } from "./recordings";
import { runSelfTest } from "./report";
import { roomReport, roomWarnings } from "./room";
import { driftOf, takeWarnings } from "./takes";
import { applyViews } from "./views";

type Calibration = TransferFunctions & { report: CalibrationReport };

interface Measurement {
  places: readonly Place[];
  responses: Native.Responses;
  colouring: "known" | "smooth";
  report: CalibrationReport;
}

const NO_REFERENCE =
  "The takes hold a room's echo, which cannot be cut out without a reference. Talkers who stand where the loudspeaker stood will be found, but for all others a reference would do better: pass the played signal as --reference";

async function fromRecordings(
  input: string | readonly AngleRecordings[],
  settings: Settings & Context,
): Promise<Measurement> {
  const { played, sampleRate } = withDefaults(settings);
  warnUnused(settings, ["angles", "ear", "elevations"], "on recordings, which name their own angles");
  const found = gatherRecordings(input, settings);
  const referenced = found[0]!.references.length > 0;
  if (referenced && played === "impulse") throw new UsageError("Impulse responses take no reference");
  if (referenced && played === "speech")
    warnUnused(settings, ["played"], "with a reference, which shows what was played");
  new Outputs(found.flatMap(({ recordings, references }) => [...recordings, ...references])).claimAll(
    settings.output,
    settings.plot,
  );
  const directions = found.map(({ angle, elevation, recordings, references }) => {
    const place = elevation === undefined ? `${angle}°` : `${angle}°, elevation ${elevation}°`;
    return {
      angle,
      recordings: recordings.map((audio, index) => sourceOf(audio, settings, `Recording ${index} at ${place}`)),
      references: references.map((audio) => sourceOf(audio, settings, `The reference at ${place}`)),
    };
  });
  const total = directions.reduce((sum, { recordings }) => sum + recordings.length, 0);
  const measured = await perform(
    settings,
    (job) => native().measureRecordings(job, shippedListeners(), directions, referenced ? "noise" : played, sampleRate),
    "calibrating",
    total,
  );
  const driftPpm = driftOf(measured);
  return {
    places: found,
    responses: measured.responses,
    colouring: referenced || measured.played === "impulse" ? "known" : "smooth",
    report: {
      played: measured.played,
      ...(driftPpm !== undefined && { driftPpm }),
      warnings: takeWarnings(directions, measured),
    },
  };
}

async function fromImpulseResponses(path: string, settings: Settings & Context): Promise<Measurement> {
  warnUnused(settings, ["reference", "played", "nFilesPerAngle", "channel"], "on a file of impulse responses");
  new Outputs([path]).claimAll(settings.output, settings.plot);
  const { sampleRate } = withDefaults(settings);
  const { angles, elevations, taps, sampleRate: tapsRate } = await readImpulseResponses(path, settings);
  const responses = await perform(
    settings,
    (job) => native().measureImpulseResponses(job, path, taps, tapsRate, sampleRate),
    "calibrating",
    angles.length,
  );
  const places = angles.map((angle, index) => ({ angle, elevation: elevations?.[index] }));
  return { places, responses, colouring: "known", report: { played: "impulse", warnings: [] } };
}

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
 * Measures a device, from `angle_*` folders of noise, sweeps, speech or impulse responses, from a SOFA file, from a
 * `.npy` of impulse responses, or from recordings in memory. `elevation_*` folders give several heights.
 */
export async function calibrate(
  input: string | readonly AngleRecordings[],
  options?: Options<"calibrate">,
): Promise<TransferFunctions & { report: CalibrationReport }> {
  const settings = checked("calibrate", options);
  const { places, responses, colouring, report } =
    typeof input === "string" && !isFolder(input)
      ? await fromImpulseResponses(input, settings)
      : await fromRecordings(input, settings);
  const { sampleRate, selfTest } = withDefaults(settings);
  const name = typeof input === "string" ? input : "The list";
  const measured = checkTransferFunctions({ ...arranged(name, places, responses), sampleRate, colouring });
  const viewed = { ...applyViews(measured, settings), report: withRoom(report, responses) };
  const tf = { ...viewed, report: selfTest ? await tested(viewed, responses.room, settings) : viewed.report };
  for (const warning of tf.report.warnings) warn(settings, warning);
  if (settings.output) await saveTransferFunctions(tf, settings.output);
  if (settings.plot)
    await (await import("../../figures/index.js")).draw(settings.plot, (figures) => figures.transferFunctions(tf));
  return tf;
}
