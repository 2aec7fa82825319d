// The forms in which callers hand audio in. Nothing here uses `instanceof`, which fails across realms, as under Jest.
import { types } from "node:util";
import type { AudioInput, AudioStream, Input, Samples } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import { native } from "../core/native";
import { pathOf } from "../core/urls";

/** Of a stream that is read whole. */
const MOST_BYTES = 2 ** 28;

export function isSamples(value: unknown): value is Samples {
  return types.isFloat32Array(value) || types.isFloat64Array(value) || types.isInt16Array(value);
}

export function isBytes(value: unknown): value is Uint8Array | ArrayBuffer {
  return types.isUint8Array(value) || types.isAnyArrayBuffer(value);
}

export function isStream(input: unknown): input is AudioStream {
  return typeof input === "object" && input !== null && Symbol.asyncIterator in input;
}

/** The paths, if it is a recording with a file for each channel. */
export function filesOf(input: unknown): string[] | undefined {
  if (typeof input !== "object" || input === null || !("files" in input)) return undefined;
  const paths: unknown[] = Array.isArray(input.files) ? input.files.map(pathOf) : [];
  if (paths.length > 0 && paths.every((path) => typeof path === "string")) return paths;
  throw new UsageError("files must list the path of a mono file for each channel");
}

export function toFloat32(samples: Samples): Float32Array {
  if (types.isFloat32Array(samples)) return samples;
  return types.isInt16Array(samples) ? native().scaled(new Float32Array(samples), 2 ** -15) : new Float32Array(samples);
}

export function joinSamples(blocks: readonly Float32Array[]): Float32Array {
  const joined = new Float32Array(blocks.reduce((length, block) => length + block.length, 0));
  blocks.reduce((offset, block) => (joined.set(block, offset), offset + block.length), 0);
  return joined;
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((offset, part) => (joined.set(part, offset), offset + part.length), 0);
  return joined;
}

/** Stops waiting when the signal fires, even if the stream has fallen silent. */
export async function* chunksOf(stream: AudioStream, signal?: AbortSignal): AsyncGenerator<Uint8Array | Samples> {
  const iterator = stream[Symbol.asyncIterator]();
  let abort = (): void => {};
  const onAbort = (): void => abort();
  signal?.addEventListener("abort", onAbort);
  try {
    for (;;) {
      signal?.throwIfAborted();
      const next = await new Promise<IteratorResult<Uint8Array | Samples>>((resolve, reject) => {
        abort = () => reject(signal?.reason);
        Promise.resolve(iterator.next()).then(resolve, reject);
      });
      if (next.done) return;
      if (!isSamples(next.value) && !types.isUint8Array(next.value))
        throw new UsageError("A stream must give bytes, or typed arrays of samples");
      yield next.value;
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}

/** The rest of a stream, after the chunks that were taken `before`. */
export async function readWhole(
  chunks: AsyncIterable<Uint8Array | Samples>,
  before: readonly Uint8Array[] = [],
): Promise<Uint8Array | Float32Array> {
  const all: (Uint8Array | Samples)[] = [...before];
  let bytes = 0;
  for await (const chunk of chunks) {
    // A source may fill the same array again.
    all.push(isSamples(chunk) ? chunk.slice() : new Uint8Array(chunk));
    if ((bytes += chunk.byteLength) > MOST_BYTES)
      throw new DataError(
        `The stream gives more than the limit of ${MOST_BYTES >> 20} MB for one piece; save it as a file`,
      );
  }
  if (all.every(types.isUint8Array)) return joinBytes(all);
  if (all.every(isSamples)) return joinSamples(all.map(toFloat32));
  throw new UsageError("A stream must give either bytes or samples, and not both");
}

/** A URL becomes its path, and a stream what it holds. Anything else stays as it is. */
export async function plain<Other = never>(
  input: Input | NoInfer<Other>,
  signal: AbortSignal | undefined,
): Promise<Exclude<AudioInput, URL> | Other> {
  return isStream(input) ? readWhole(chunksOf(input, signal)) : (pathOf(input) as Exclude<AudioInput, URL> | Other);
}
