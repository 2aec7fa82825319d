import { type Clip, eachEntry, findClips, oneOrMany, audioOf } from "../audio/batch";
import { type AudioStream, type Block, blocksOf, fileBlocks, isStream } from "../audio/blocks";
import { type AudioOutput, Sink } from "../audio/sink";
import { sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput } from "../core/data";
import { DataError, type Failure, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, Task } from "../core/task";
import { outputPath, Outputs } from "../files/output";
import { atomsOf, resolveDictionary } from "../models/dictionary";
import { modelPath, shippedDictionary } from "../models/shipped";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";

export interface Enhancement extends AudioOutput {
  file: string;
  sampleRate: number;
}

type Cleaner = (blocks: AsyncIterable<Block>, task: Task) => AsyncGenerator<Block>;

const SILENTLY = { onWarning: () => {} };

async function prepare(settings: Settings & Context): Promise<Cleaner> {
  const { method, usm, noise } = withDefaults(settings);
  if (method === "rnnoise") warnUnused(settings, ["noise", "usm"], "on the rnnoise method");
  const dictionary = atomsOf(
    await (usm ? resolveDictionary(usm, settings) : shippedDictionary("frames-512", settings)),
  );
  const sample = noise === undefined || method === "rnnoise" ? undefined : sourceOf(noise, settings, "The noise");
  return async function* (blocks, task) {
    let enhancer: Native.Enhancer | undefined;
    for await (const block of blocks) {
      enhancer ??= await task.call((job) =>
        native().prepareEnhancer(job, method, block.sampleRate, dictionary, modelPath("gains"), sample),
      );
      yield { ...block, samples: await task.call((job) => enhancer!.push(job, block.samples, block.last)) };
    }
  };
}

/** The standard ignores what is under -70 LUFS, so the signal is measured at full scale. */
async function gainFor(loudness: number, draft: Native.AudioSource, name: string, task: Task): Promise<number> {
  const { peak, sampleRate } = await task.call((job) => native().describeAudio(job, draft));
  const meter = new (native().LoudnessMeter)(sampleRate);
  let lufs: number | null = null;
  for await (const { samples, last } of fileBlocks(draft, task, SILENTLY))
    lufs = await task.call((job) => meter.push(job, samples, 1 / (peak || 1), last));
  if (lufs === null) throw new DataError(`${name} is silent or shorter than 0.4 s, so it has no loudness to set`);
  return 10 ** ((loudness - lufs) / 20) / peak;
}

export async function* enhanceEach(
  inputs: readonly AudioInput[],
  options?: Options<"enhance">,
): AsyncGenerator<Enhancement | Failure> {
  const settings = checked("enhance", options);
  const { output, loudness } = settings;
  warnUnused(settings, ["rawFormat", "rawChannels"], "except on a stream");
  const clean = await prepare(settings);
  const clips = findClips(inputs, output);
  warnOfUnusedRate(settings, audioOf(clips));
  const outputs = new Outputs([...audioOf(clips), settings.noise, settings.usm]);

  async function enhanceClip({ file, relative, audio }: Clip, task: Task): Promise<Enhancement> {
    const path = output && outputs.claim(outputPath(output, relative, "_output.wav"), file);
    const [cleaned, levelled] = [new Sink(task, path), new Sink(task, path)];
    let [sampleRate, length] = [0, 0];
    try {
      for await (const block of clean(fileBlocks(sourceOf(audio, settings, file), task, settings), task)) {
        [sampleRate, length] = [block.sampleRate, length + block.samples.length];
        await cleaned.write(block.samples, sampleRate, block.last);
      }
      if (length === 0) throw new DataError(`${file} is empty: it holds no samples`);
      if (loudness === undefined) return { file, sampleRate, ...cleaned.commit() };
      const gain = await gainFor(loudness, cleaned.draft(), file, task);
      for await (const { samples, last } of fileBlocks(cleaned.draft(), task, SILENTLY))
        await levelled.write(samples, sampleRate, last, gain);
      return { file, sampleRate, ...levelled.commit() };
    } finally {
      cleaned.discard();
      levelled.discard();
    }
  }
  yield* eachEntry(clips, settings, "enhancing", enhanceClip);
}

/** Speech with less noise, aligned with the input: as `<name>_output.wav` in the `output` folder, or else as samples. */
export function enhance(input: AudioInput, options?: Options<"enhance">): Promise<Enhancement>;
export function enhance(
  inputs: readonly AudioInput[],
  options?: Options<"enhance">,
): Promise<(Enhancement | Failure)[]>;
export function enhance(
  input: AudioInput | readonly AudioInput[],
  options?: Options<"enhance">,
): Promise<Enhancement | (Enhancement | Failure)[]> {
  return oneOrMany(input, (inputs) => enhanceEach(inputs, options));
}

export type StreamOptions = Omit<Options<"enhance">, "output" | "loudness">;

export async function* enhanceBlocks(stream: AudioStream, options?: StreamOptions): AsyncGenerator<Block> {
  const settings = checked("enhance", options);
  if (!isStream(stream)) throw new UsageError("enhanceStream takes a Node stream or an async iterable");
  if (settings.loudness !== undefined)
    throw new UsageError("loudness needs the whole recording, so it cannot be set on a stream");
  if (settings.output !== undefined) throw new UsageError("A stream is not written to output, but given back");
  const clean = await prepare(settings);
  const task = new Task(settings);
  try {
    yield* clean(blocksOf(stream, task, settings), task);
  } finally {
    task.end();
  }
}

/** The same for a live stream: the samples come at the input's rate, at most 50 ms late. */
export async function* enhanceStream(stream: AudioStream, options?: StreamOptions): AsyncGenerator<Float32Array> {
  for await (const { samples } of enhanceBlocks(stream, options)) if (samples.length > 0) yield samples;
}
