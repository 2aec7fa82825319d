import { closeSync, openSync, readSync } from "node:fs";
import { DataError, onFile } from "../core/errors";

/** Reads no further than the limit, even from a pipe. */
function readUpTo(path: string, limit: number): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const bytes = new Uint8Array(limit);
    let length = 0;
    for (let read = -1; read !== 0 && length < limit; length += read)
      read = readSync(descriptor, bytes, length, limit - length, null);
    return bytes.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** Windows-1252 differs from Latin-1 only from 0x80 to 0x9f, which some versions of Node's decoder get wrong. */
const WINDOWS_1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return Array.from(bytes, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join("");
  }
}

/** Text as people save it: UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, with any line ending. */
export function readText(path: string, largestBytes: number): string {
  const bytes = onFile(path, "read", () => readUpTo(path, largestBytes + 1));
  if (bytes.length > largestBytes) throw new DataError(`${path} is larger than the limit of ${largestBytes / 1024} kB`);
  const text = decode(bytes)
    .replace(/^\uFEFF+/, "")
    .replace(/\r+\n?/g, "\n")
    .replaceAll("\u001a", "");
  if (text.includes("\0")) throw new DataError(`${path} is not text`);
  return text;
}
