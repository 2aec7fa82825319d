import { angularDistance, nearestIndex } from "../../core/angles";
import type { TransferFunctions } from "../../core/data";
import { about, DataError } from "../../core/errors";
import { native } from "../../core/native";
import type { Context } from "../../core/task";
import { columnsOf, toNative } from "../../models/transfer-functions";
import { warnUnused } from "../../options/check";
import { given, IMPROVING, STFT } from "../../options/groups";
import { type Settings, withDefaults } from "../../options/schema";
import { bandOf, transformOf } from "../../options/transform";

export type Normalization = "none" | "global" | "perFrequency" | "mean" | "reference";

const NAME = "The calibration";
const TOOLKIT_WINDOW = 2048;
export const TOOLKIT_CONTRAST = 2;

/** A new `H`, which keeps the measurement that it came from. */
function viewOf(tf: TransferFunctions, view: Pick<TransferFunctions, "H" | "freqs">): TransferFunctions {
  const colouring = tf.colouring ?? (native().isRelative(columnsOf(tf.measured ?? tf)) ? "unknown" : "smooth");
  return { ...tf, H: view.H, freqs: view.freqs, colouring, measured: tf.measured ?? { H: tf.H, freqs: tf.freqs } };
}

export function limitBand(tf: TransferFunctions, settings: Settings): TransferFunctions {
  return { ...tf, ...about(NAME, () => native().limitBand(toNative(tf), bandOf(settings))) };
}

export function normalize(tf: TransferFunctions, how: Normalization, referenceAngle = 90): TransferFunctions {
  if (how === "none") return tf;
  const index = nearestIndex(tf.angles, referenceAngle);
  if (how === "reference" && angularDistance(tf.angles[index]!, referenceAngle) > 0.5) {
    throw new DataError(
      `${NAME} has no response at ${referenceAngle}° to divide by; the nearest is at ${tf.angles[index]}°`,
    );
  }
  return viewOf(tf, { freqs: tf.freqs, H: about(NAME, () => native().normalize(columnsOf(tf), how, index)) });
}

export function stretchContrast(tf: TransferFunctions, factor: number): TransferFunctions {
  return viewOf(tf, { freqs: tf.freqs, H: about(NAME, () => native().stretchContrast(columnsOf(tf), factor)) });
}

/** The band, the STFT and the Python toolkit's method, where the settings ask for them. */
export function applyViews(measured: TransferFunctions, settings: Settings & Context): TransferFunctions {
  const method =
    settings.tfMethod ?? (given(settings, IMPROVING).some((name) => settings[name] !== false) ? "improved" : undefined);
  let tf = limitBand(measured, settings);
  if (method || given(settings, STFT).length > 0) {
    const transform = transformOf({ ...settings, sampleRate: tf.sampleRate }, TOOLKIT_WINDOW);
    const { values, freqs } = about(NAME, () => native().regrid(columnsOf(measured), transform));
    tf = viewOf(tf, { H: values, freqs });
  }
  if (method !== "improved") {
    warnUnused(
      settings,
      IMPROVING.filter((name) => settings[name] !== false),
      "with the simple method",
    );
    return tf;
  }
  const angle = settings.referenceAngle ?? (settings.use90degReference ? 90 : undefined);
  tf = normalize(tf, angle === undefined ? "mean" : "reference", angle);
  return withDefaults(settings).applyContrastEnhancement ? stretchContrast(tf, TOOLKIT_CONTRAST) : tf;
}
