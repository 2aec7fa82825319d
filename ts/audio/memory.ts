// Work that holds whole recordings in memory takes the large ones one at a time, in the whole process.
import { statSync } from "node:fs";
import type { Native } from "../core/native";

/** A compressed file of this size may last a quarter of an hour. */
const LARGE_BYTES = 4 * 2 ** 20;

let last: Promise<unknown> = Promise.resolve();

export function isLarge({ name, samples, bytes, files = [name] }: Native.AudioSource): boolean {
  try {
    return ((samples ?? bytes)?.byteLength ?? files.length * statSync(files[0]!).size) > LARGE_BYTES;
  } catch {
    // Reading it says what is wrong.
    return false;
  }
}

/** Runs `work` after all the large work that came before it. */
export function alone<T>(work: () => Promise<T>): Promise<T> {
  const result = last.then(work);
  last = result.catch(() => {});
  return result;
}
