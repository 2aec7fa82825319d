import { types } from "node:util";
import type { AudioInput, AudioStream, Input } from "../core/data";
import { DataError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, Task, warn } from "../core/task";
import { type Settings, withDefaults } from "../options/schema";
import { chunksOf, isSamples, isStream, joinBytes, joinSamples, readWhole, toFloat32 } from "./inputs";
import { readingWarnings, sourceOf } from "./source";

export interface Block {
  samples: Float32Array;
  /** That are interleaved in `samples`. */
  channels: number;
  sampleRate: number;
  /** The last block may be empty. */
  last: boolean;
  /** The stream has no header. */
  raw?: boolean;
  /** Its samples seem to have another width or number of channels than was stated, which has been said. */
  misread?: boolean;
  /** Of the whole file, if its header states it. */
  seconds?: number;
}

/** A larger chunk is cut up, so that its first results do not wait for its last. */
const LARGEST_CHUNK = 1 << 16;
/** In samples. */
const READ_AHEAD = 1 << 18;
const NOTHING = new Float32Array(0);
const NAME = "The stream";

/** A file or an array. What the reader noticed is said at the end. */
export async function* fileBlocks(source: Native.AudioSource, task: Task, context: Context): AsyncGenerator<Block> {
  const reader = await task.call((job) => native().openAudio(job, source));
  const { channels, sampleRate, frames } = reader;
  try {
    for (;;) {
      const next = await task.call((job) => reader.read(job));
      const last = !types.isFloat32Array(next);
      if (last) for (const warning of readingWarnings(source.name, next)) warn(context, warning);
      yield {
        samples: last ? NOTHING : next,
        channels,
        sampleRate,
        last,
        ...(frames && { seconds: frames / sampleRate }),
      };
      if (last) return;
    }
  } finally {
    reader.close();
  }
}

/** Joins blocks into larger ones, and reads the next of those while this one is worked on. */
export async function* readAhead(blocks: AsyncGenerator<Block>): AsyncGenerator<Block> {
  const larger = async (): Promise<Block> => {
    const parts: Float32Array[] = [];
    for (let length = 0; ;) {
      const block: Block = (await blocks.next()).value;
      parts.push(block.samples);
      if (block.last || (length += block.samples.length) >= READ_AHEAD)
        return { ...block, samples: joinSamples(parts) };
    }
  };
  try {
    let block = await larger();
    while (!block.last) {
      const coming = larger();
      // Its failure surfaces in its turn, and must not count as unhandled before that.
      coming.catch(() => {});
      yield block;
      block = await coming;
    }
    yield block;
  } finally {
    await blocks.return(undefined);
  }
}

function layoutWarning(frameBytes: number, format: string, channels: number): string {
  return `${NAME} does not look like ${channels} channel(s) of ${format}, so its results are wrong: its pattern repeats every ${frameBytes} bytes. Check --raw-channels and --raw-format`;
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
  // What came while the format was unknown.
  let before: Uint8Array[] | undefined = [];
  const said = new Set<string>();
  const say = (warning: string): void => {
    if (!said.has(warning)) warn(settings, warning);
    said.add(warning);
  };
  const decode = async (bytes: Uint8Array, last: boolean, ofSamples = false): Promise<Block> => {
    const format = ofSamples ? "f32le" : rawFormat;
    decoder ??= await task.call(
      (job) =>
        new (native().StreamDecoder)(
          job,
          { format, sampleRate, channels: rawChannels, headerless: ofSamples },
          channel,
          several,
        ),
    );
    const samples = await task.call(() => decoder!.push(bytes, last));
    const { reading, channels, content } = decoder;
    if (content === "raw" && before && !ofSamples && settings.sampleRate === undefined)
      say(
        `${NAME} has no header, so it is taken as raw ${rawFormat} at ${sampleRate} Hz; set --sample-rate, and --raw-format and --raw-channels if need be`,
      );
    const misread = reading.frameBytes !== undefined && !ofSamples;
    if (misread) say(layoutWarning(reading.frameBytes!, format, rawChannels));
    // While nothing comes out, the channel may still change.
    if (samples.length > 0 || last) readingWarnings(NAME, { ...reading, cutOff: last && reading.cutOff }).forEach(say);
    const raw = content !== "described";
    return { samples, channels, sampleRate: decoder.sampleRate ?? sampleRate, last, raw, misread };
  };
  const take = (samples: Float32Array): Block | Promise<Block> =>
    several || rawChannels > 1
      ? decode(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), false, true)
      : { samples, channels: 1, sampleRate, last: false };
  const whole = (bytes: Uint8Array | Float32Array): AsyncGenerator<Block> =>
    fileBlocks({ ...sourceOf(bytes, settings, NAME), several }, task, settings);

  const chunks = chunksOf(stream, settings.signal);
  let empty = true;
  for await (const chunk of chunks) {
    if (!isSamples(chunk)) before?.push(new Uint8Array(chunk));
    for (let start = 0; start < chunk.length; start += LARGEST_CHUNK) {
      const part = chunk.subarray(start, start + LARGEST_CHUNK);
      const block = await (isSamples(part) ? take(toFloat32(part)) : decode(part, false));
      empty = false;
      if (decoder?.content === "packed") {
        say(`${NAME} is compressed, so it is read to its end first. For live results, send WAV or raw PCM`);
        return yield* whole(await readWhole(chunks, before));
      }
      if (decoder?.content !== "unknown") before = undefined;
      if (block.samples.length > 0) yield block;
    }
  }
  if (empty) throw new DataError(`${NAME} is empty: it ended before any audio came`);
  const end = await decode(new Uint8Array(0), true);
  if (decoder!.content === "packed") yield* whole(joinBytes(before!));
  else yield end;
}

/** A whole stream with all its channels: the file that it is, or else its raw samples, in so many channels by default. */
export async function recordingIn(
  stream: AudioStream,
  settings: Settings & Context,
  channels = 1,
): Promise<AudioInput> {
  const whole = await readWhole(chunksOf(stream, settings.signal));
  if (whole.length === 0) throw new DataError(`${NAME} is empty: it ended before any audio came`);
  if (isSamples(whole)) return whole;
  const probe = { format: "s16le", sampleRate: 16_000, channels: 1, headerless: false } as const;
  const task = new Task(settings);
  try {
    const decoder = await task.call((job) => new (native().StreamDecoder)(job, probe, 0));
    await task.call(() => decoder.push(whole.subarray(0, LARGEST_CHUNK), whole.length <= LARGEST_CHUNK));
    if (decoder.content !== "raw") return whole;
    const raw = { rawChannels: channels, ...settings, channel: undefined };
    const blocks: Block[] = [];
    for await (const block of streamBlocks(single(whole), task, raw, { each: true })) blocks.push(block);
    if (blocks.some(({ misread }) => misread))
      throw new DataError(`${NAME} is not laid out as was stated, so no angle is given`);
    const samples = joinSamples(blocks.map((block) => block.samples));
    return { samples: native().deinterleave(samples, blocks[0]!.channels), sampleRate: blocks[0]!.sampleRate };
  } finally {
    task.end();
  }
}

async function* single(bytes: Uint8Array): AudioStream {
  yield bytes;
}

/** Of one channel, or of `several`. */
export function blocksOf(
  input: Input,
  task: Task,
  settings: Settings & Context,
  several?: Native.Several,
): AsyncGenerator<Block> {
  if (isStream(input)) return streamBlocks(input, task, settings, several);
  return fileBlocks({ ...sourceOf(input, settings), several }, task, settings);
}
