import { sourceOf } from "../audio/source";
import { DataError, UsageError } from "../errors";
import { Outputs } from "../files/output";
import { isFolder } from "../files/walk";
import { shippedListener } from "../models/shipped";
import { checkTransferFunctions, saveTransferFunctions, type TransferFunctions } from "../models/transfer-functions";
import { native } from "../native";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";
import { type Context, perform, warn } from "../task";
import { readImpulseResponses } from "./impulse-responses";
import { type AngleRecordings, gatherRecordings } from "./recordings";
import { type CalibrationReport, runSelfTest, takeWarnings } from "./report";
import { applyViews } from "./views";

type Calibration = TransferFunctions & { report: CalibrationReport };

async function fromRecordings(
  input: string | readonly AngleRecordings[],
  settings: Settings & Context,
): Promise<Calibration> {
  const { played, sampleRate } = withDefaults(settings);
  warnUnused(settings, ["angles", "ear"], "on recordings, which name their own angles");
  const found = gatherRecordings(input, settings);
  const referenced = found[0]!.references.length > 0;
  if (referenced && played === "impulse") throw new UsageError("Impulse responses take no reference");
  new Outputs(found.flatMap(({ recordings, references }) => [...recordings, ...references])).claimAll(
    settings.output,
    settings.plot,
  );
  const directions = found.map(({ angle, recordings, references }) => ({
    recordings: recordings.map((audio, index) => sourceOf(audio, settings, `Recording ${index} at ${angle}°`)),
    references: references.map((audio) => sourceOf(audio, settings, `The reference at ${angle}°`)),
  }));
  const total = directions.reduce((sum, { recordings }) => sum + recordings.length, 0);
  // With a reference, it makes no difference what was played.
  const measured = await perform(
    settings,
    (job) => native().measureRecordings(job, shippedListener(), directions, referenced ? "noise" : played, sampleRate),
    "calibrating",
    total,
  );
  return {
    H: measured.responses.values,
    angles: found.map(({ angle }) => angle),
    freqs: measured.responses.freqs,
    sampleRate,
    colouring: referenced || measured.played === "impulse" ? "known" : "smooth",
    report: { played: measured.played, warnings: takeWarnings(directions, measured) },
  };
}

async function fromImpulseResponses(path: string, settings: Settings & Context): Promise<Calibration> {
  warnUnused(settings, ["reference", "played", "nFilesPerAngle", "channel"], "on a file of impulse responses");
  new Outputs([path]).claimAll(settings.output, settings.plot);
  const { sampleRate } = withDefaults(settings);
  const { angles, taps, sampleRate: tapsRate } = await readImpulseResponses(path, settings);
  const { values, freqs } = await perform(
    settings,
    (job) => native().measureImpulseResponses(job, path, taps, tapsRate, sampleRate),
    "calibrating",
    angles.length,
  );
  return { H: values, angles, freqs, sampleRate, colouring: "known", report: { played: "impulse", warnings: [] } };
}

async function tested(tf: Calibration, context: Context): Promise<CalibrationReport> {
  try {
    const { selfTest, warnings } = await runSelfTest(tf, context);
    return { ...tf.report, selfTest, warnings: [...tf.report.warnings, ...warnings] };
  } catch (error) {
    // A band that the search solver cannot use may still suit the penalized one.
    if (!(error instanceof DataError)) throw error;
    return { ...tf.report, warnings: [...tf.report.warnings, `No self-test was run. ${error.message}`] };
  }
}

/**
 * Measures a device, from `angle_*` folders of noise, sweeps, speech or impulse responses, from a SOFA file, from a
 * `.npy` of impulse responses, or from recordings in memory.
 */
export async function calibrate(
  input: string | readonly AngleRecordings[],
  options?: Options<"calibrate">,
): Promise<TransferFunctions & { report: CalibrationReport }> {
  const settings = checked("calibrate", options);
  const measured =
    typeof input === "string" && !isFolder(input)
      ? await fromImpulseResponses(input, settings)
      : await fromRecordings(input, settings);
  const viewed = { ...applyViews(checkTransferFunctions(measured), settings), report: measured.report };
  const tf = { ...viewed, report: withDefaults(settings).selfTest ? await tested(viewed, settings) : viewed.report };
  for (const warning of tf.report.warnings) warn(settings, warning);
  if (settings.output) await saveTransferFunctions(tf, settings.output);
  if (settings.plot)
    await (await import("../report/index.js")).draw(settings.plot, (figures) => figures.transferFunctions(tf));
  return tf;
}
