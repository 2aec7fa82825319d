import type { AudioInput, Samples } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, type Task, warn } from "../core/task";
import { type Settings, withDefaults } from "../options/schema";
import { isSamples, readingWarnings, sourceOf, toFloat32 } from "./source";

/** Bytes of WAV or raw PCM, as a Node stream gives them, or blocks of samples: interleaved, if there are several channels. */
export type AudioStream = AsyncIterable<Uint8Array | Samples>;

export interface Block {
  samples: Float32Array;
  /** That are interleaved in `samples`. */
  channels: number;
  sampleRate: number;
  /** The last block may be empty. */
  last: boolean;
  /** The stream has no header. */
  raw?: boolean;
}

/** A larger chunk is cut up, so that its first results do not wait for its last. */
const LARGEST_CHUNK = 1 << 16;
const NOTHING = new Float32Array(0);

export function isStream(input: unknown): input is AudioStream {
  return typeof input === "object" && input !== null && Symbol.asyncIterator in input;
}

/** A file or an array. What the reader noticed is said at the end. */
export async function* fileBlocks(source: Native.AudioSource, task: Task, context: Context): AsyncGenerator<Block> {
  const reader = await task.call((job) => native().openAudio(job, source));
  try {
    for (;;) {
      const next = await task.call((job) => reader.read(job));
      const last = !(next instanceof Float32Array);
      if (last) for (const warning of readingWarnings(source.name, next)) warn(context, warning);
      yield { samples: last ? NOTHING : next, channels: reader.channels, sampleRate: reader.sampleRate, last };
      if (last) return;
    }
  } finally {
    reader.close();
  }
}

/** Stops waiting when the signal fires, even if the stream has fallen silent. */
async function* untilAborted<T>(stream: AsyncIterable<T>, signal: AbortSignal | undefined): AsyncGenerator<T> {
  const iterator = stream[Symbol.asyncIterator]();
  let abort = (): void => {};
  const onAbort = (): void => abort();
  signal?.addEventListener("abort", onAbort);
  try {
    for (;;) {
      signal?.throwIfAborted();
      const next = await new Promise<IteratorResult<T>>((resolve, reject) => {
        abort = () => reject(signal?.reason);
        Promise.resolve(iterator.next()).then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    Promise.resolve(iterator.return?.()).catch(() => {});
  }
}

/** Reads no further than its consumer has got, which is the back-pressure. */
async function* streamBlocks(
  stream: AudioStream,
  task: Task,
  settings: Settings & Context,
  several?: Native.Several,
): AsyncGenerator<Block> {
  const { rawFormat, rawChannels, sampleRate } = withDefaults({
    ...settings,
    rawChannels: settings.rawChannels ?? several?.of,
  });
  const channel = typeof settings.channel === "number" ? settings.channel : undefined;
  let decoder: Native.StreamDecoder | undefined;
  const said = new Set<string>();
  const decode = async (bytes: Uint8Array, last: boolean, ofSamples = false): Promise<Block> => {
    const format = ofSamples ? "f32le" : rawFormat;
    decoder ??= await task.call(
      () => new (native().StreamDecoder)(format, sampleRate, rawChannels, channel, several, ofSamples),
    );
    const samples = await task.call(() => decoder!.push(bytes, last));
    const { reading, channels, isWav } = decoder;
    for (const warning of readingWarnings("The stream", { ...reading, cutOff: last && reading.cutOff })) {
      if (!said.has(warning)) warn(settings, warning);
      said.add(warning);
    }
    return { samples, channels, sampleRate: decoder.sampleRate ?? sampleRate, last, raw: !isWav };
  };
  const take = (samples: Float32Array): Block | Promise<Block> =>
    several || rawChannels > 1
      ? decode(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), false, true)
      : { samples, channels: 1, sampleRate, last: false };
  let empty = true;
  for await (const chunk of untilAborted(stream, settings.signal)) {
    if (!isSamples(chunk) && !(chunk instanceof Uint8Array))
      throw new UsageError("A stream must give bytes, or typed arrays of samples");
    for (let start = 0; start < chunk.length; start += LARGEST_CHUNK) {
      const part = chunk.subarray(start, start + LARGEST_CHUNK);
      const block = await (isSamples(part) ? take(toFloat32(part)) : decode(part, false));
      empty = false;
      if (block.samples.length > 0) yield block;
    }
  }
  if (empty) throw new DataError("The stream is empty: it ended before any audio came");
  yield decode(new Uint8Array(0), true);
}

/** Of one channel, or of `several`. */
export function blocksOf(
  input: AudioInput | AudioStream,
  task: Task,
  settings: Settings & Context,
  several?: Native.Several,
): AsyncGenerator<Block> {
  if (isStream(input)) return streamBlocks(input, task, settings, several);
  return fileBlocks({ ...sourceOf(input, settings), several }, task, settings);
}

export function joinSamples(blocks: readonly Float32Array[]): Float32Array {
  const joined = new Float32Array(blocks.reduce((length, block) => length + block.length, 0));
  blocks.reduce((offset, block) => (joined.set(block, offset), offset + block.length), 0);
  return joined;
}
