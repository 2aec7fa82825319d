import { types } from "node:util";
import type { Dictionary, TrainingInfo } from "../core/data";
import { about, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import type { Context } from "../core/task";
import { pathOf } from "../core/urls";
import { isTorchName, openStored, writeStored } from "../files/stored";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { readWithHints } from "./reading";

export function atomsOf({ W, freqs }: Dictionary): Native.Columns {
  return { values: W, freqs: [...freqs] };
}

/** A program's own dictionary may lack `nFft`, which the search does not need. */
function toNative({ W, freqs, sampleRate, nFft = NaN, training }: Dictionary): Native.Dictionary {
  return { W, freqs: [...freqs], sampleRate, nFft, trainingJson: JSON.stringify(training) };
}

export function checkDictionary(dictionary: Dictionary): Dictionary {
  if (!types.isFloat32Array(dictionary?.W?.data) || !Array.isArray(dictionary.freqs) || !(dictionary.sampleRate > 0)) {
    throw new UsageError("A dictionary needs W as { shape, data: Float32Array }, freqs, sampleRate and nFft");
  }
  about("The dictionary", () => native().checkDictionary(toNative(dictionary)));
  return dictionary;
}

export function dictionaryIn(path: string, file: Native.StoredFile, settings: Settings & Context): Dictionary {
  const { trainingJson, ...dictionary } = readWithHints(path, settings, (hints) => file.dictionary(hints));
  return { ...dictionary, ...(trainingJson && { training: JSON.parse(trainingJson) as TrainingInfo }) };
}

export async function resolveDictionary(usm: string | Dictionary, settings: Settings & Context): Promise<Dictionary> {
  return typeof usm === "string" ? dictionaryIn(usm, await openStored(usm, settings), settings) : checkDictionary(usm);
}

/** From an `.npz`, a `.pth` or a bare `.npy`. The options describe a file that does not describe itself. */
export async function loadDictionary(
  path: string | URL,
  options?: Omit<Options<"analyze">, "subset" | "plot" | "angles">,
): Promise<Dictionary> {
  return resolveDictionary(pathOf(path), checked("analyze", options));
}

/** As `.pth` if the name ends so, else as `.npz`. */
export async function saveDictionary(dictionary: Dictionary, file: string | URL): Promise<void> {
  const path = pathOf(file);
  const stored = new (native().StoredFile)(undefined, toNative(checkDictionary(dictionary)), isTorchName(path));
  writeStored(path, {}, {}, stored);
}
