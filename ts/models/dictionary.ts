import { types } from "node:util";
import type { Dictionary, TrainingInfo } from "../core/data";
import { about, DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import type { Context } from "../core/task";
import { pathOf } from "../core/urls";
import {
  asEntries,
  asMatrix,
  isArray,
  isTorchName,
  readStored,
  type Stored,
  vector,
  writeStored,
} from "../files/stored";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { frequenciesOf } from "./frequencies";

export function atomsOf({ W, freqs }: Dictionary): Native.Columns {
  return { values: W, freqs: [...freqs] };
}

export function checkDictionary(dictionary: Dictionary, name = "The dictionary"): Dictionary {
  if (!types.isFloat32Array(dictionary?.W?.data) || !Array.isArray(dictionary.freqs) || !(dictionary.sampleRate > 0)) {
    throw new UsageError("A dictionary needs W as { shape, data: Float32Array }, freqs, sampleRate and nFft");
  }
  about(name, () => native().checkSpectra(atomsOf(dictionary)));
  if (dictionary.W.shape[1] > 4096)
    throw new DataError(`${name} has ${dictionary.W.shape[1]} atoms, past the limit of 4096`);
  return dictionary;
}

export function dictionaryIn(path: string, stored: Stored, settings: Settings & Context): Dictionary {
  const { bare, entries, metadata } = stored;
  const array = bare ?? entries.W;
  if (!isArray(array))
    throw new DataError(
      `${path} is no dictionary: it holds no W (only ${Object.keys(entries).slice(0, 9).join(", ") || "other things"})`,
    );
  const W = asMatrix(array, `W in ${path}`);
  const training = Array.isArray(asEntries(metadata.training).losses) && (metadata.training as TrainingInfo);
  return checkDictionary(
    {
      W,
      ...frequenciesOf(path, stored, entries.freqs_W ?? entries.freqs, W.shape[0], settings),
      ...(training && { training }),
    },
    path,
  );
}

export async function resolveDictionary(usm: string | Dictionary, settings: Settings & Context): Promise<Dictionary> {
  return typeof usm === "string" ? dictionaryIn(usm, await readStored(usm, settings), settings) : checkDictionary(usm);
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
  const { W, freqs, sampleRate, nFft, training } = checkDictionary(dictionary);
  const config = isTorchName(path)
    ? { sample_rate: sampleRate, n_fft: nFft, freq_min: freqs[0], freq_max: freqs.at(-1) }
    : undefined;
  writeStored(path, { W, freqs: vector(freqs), config }, { kind: "dictionary", sampleRate, nFft, training });
}
