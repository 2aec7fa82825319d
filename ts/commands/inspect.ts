import { plain } from "../audio/inputs";
import { nameOf, readingWarnings, sourceOf, warnOfUnusedRate } from "../audio/source";
import type { CalibrationReport, Input, TrainingInfo } from "../core/data";
import { DataError } from "../core/errors";
import { native } from "../core/native";
import type { Epoch } from "../core/results";
import { type Context, perform, warn } from "../core/task";
import { asEntries, contentsOf, isArray, openStored } from "../files/stored";
import { dictionaryIn } from "../models/dictionary";
import { elevationsOf, transferFunctionsIn } from "../models/transfer-functions";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";

interface Spectral {
  sampleRate: number;
  bins: number;
  /** Hertz. */
  band: [number, number];
}

export type Inspection = { file: string } & (
  | { kind: "audio"; sampleRate: number; channels: number; frames: number; seconds: number; rms: number; peak: number }
  | ({
      kind: "transferFunctions";
      angles: number[];
      elevations?: number[];
      /** Of an array's microphones. */
      channels?: number[];
      atoms?: number;
      report?: CalibrationReport;
    } & Spectral)
  | ({ kind: "dictionary"; atoms: number; nFft: number; training?: TrainingInfo } & Spectral)
  | { kind: "impulseResponses"; angles: number[]; sampleRate: number; taps: number }
  | {
      kind: "network";
      task: string;
      /** 0 for the task `sequence`, which takes no sound. */
      sampleRate: number;
      weights: number;
      /** The multiplications that a model of `trainNetwork` takes; for a frame if its task is `sequence`. */
      productsPerSecond?: number;
      productsPerFrame?: number;
      trainedOn?: string[];
      validation?: Epoch;
    }
);

function spectral({ sampleRate, freqs }: { sampleRate: number; freqs: readonly number[] }): Spectral {
  return { sampleRate, bins: freqs.length, band: [freqs[0]!, freqs.at(-1)!] };
}

async function inspectStored(file: string, settings: Settings & Context): Promise<Inspection> {
  const opened = await openStored(file, settings);
  const stored = contentsOf(opened);
  const { W, H, H_linear } = stored.entries;
  if (stored.bare || H || H_linear) {
    const tf = transferFunctionsIn(file, opened, settings);
    return {
      file,
      kind: "transferFunctions",
      angles: [...tf.angles],
      ...(tf.heights && { elevations: elevationsOf(tf) }),
      ...(tf.array && { channels: [...tf.array.channels] }),
      ...spectral(tf),
      ...(isArray(W) && { atoms: W.shape[1] }),
      ...(tf.report && { report: tf.report }),
    };
  }
  const { kind, task, trainedOn, validation } = stored.metadata;
  if (kind === "network") {
    const weights = Object.values(stored.entries).reduce<number>(
      (sum, entry) => sum + (isArray(entry) ? entry.data.length : 0),
      0,
    );
    const isOfSound = task !== "sequence";
    const sampleRate = isOfSound ? Number(asEntries(stored.metadata.features).sampleRate) || 16_000 : 0;
    const count = (): Promise<number> => perform(settings, (job) => native().countProducts(job, file, String(task)));
    const cost = stored.metadata.network !== undefined && {
      [isOfSound ? "productsPerSecond" : "productsPerFrame"]: Math.round(await count()),
    };
    const made = Array.isArray(trainedOn) && { trainedOn: trainedOn.map(String), validation: validation as Epoch };
    return { file, kind, task: String(task), sampleRate, weights, ...cost, ...made };
  }
  if (!W)
    throw new DataError(
      `${file} holds neither H nor W, only ${Object.keys(stored.entries).slice(0, 9).join(", ") || "other things"}`,
    );
  const dictionary = dictionaryIn(file, opened, settings);
  return {
    file,
    kind: "dictionary",
    atoms: dictionary.W.shape[1],
    nFft: dictionary.nFft,
    ...spectral(dictionary),
    ...(dictionary.training && { training: dictionary.training }),
  };
}

/** What a file holds: audio (`rms` is over all channels), a calibration, a dictionary, a network or SOFA's impulse responses. */
export async function inspect(given: Input, options?: Options<"inspect">): Promise<Inspection> {
  const settings = checked("inspect", options);
  const input = await plain(given, settings.signal);
  const file = nameOf(input);
  const kind = typeof input === "string" ? await perform(settings, () => native().fileKind(input)) : "audio";
  if (kind !== "npy") warnOfUnusedRate(settings, [input]);
  if (kind === "archive" || (kind === "npy" && settings.angles)) return inspectStored(file, settings);
  warnUnused(settings, ["angles"], "except on a stored array");
  if (kind === "sofa") {
    const { angles, sampleRate, taps } = await perform(settings, (job) => native().readSofa(job, file, 0));
    return { file, kind: "impulseResponses", angles, sampleRate, taps: taps.shape[0] };
  }
  const { sampleRate, channels, frames, rms, peak, cutOff, holes } = await perform(settings, (job) =>
    native().describeAudio(job, sourceOf(input, settings)),
  );
  for (const warning of readingWarnings(file, { cutOff, holes })) warn(settings, warning);
  return { file, kind: "audio", sampleRate, channels, frames, seconds: frames / sampleRate, rms, peak };
}
