import { type Clip, eachEntry, findClips, oneOrMany, audioOf } from "../../audio/batch";
import { type Block, blocksOf, fileBlocks } from "../../audio/blocks";
import { joinChannels } from "../../audio/channel-files";
import { isStream } from "../../audio/inputs";
import { type AudioOutput, outputPaths, Sink } from "../../audio/sink";
import { liveInput, played } from "../../audio/sound-card";
import { CHOOSE_CHANNEL, sourceOf, warnOfUnusedRate } from "../../audio/source";
import type { AudioInput, AudioStream, Input } from "../../core/data";
import { DataError, type Failure, isFailure, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, Task, warn } from "../../core/task";
import { outputPath, Outputs } from "../../files/output";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import { isPartOfMix } from "../chime";
import { prepareCleaner } from "./cleaners";

export interface Enhancement extends AudioOutput {
  file: string;
  sampleRate: number;
  /** With `channel: "each"`: the number that are interleaved in `samples`. */
  channels?: number;
}

const SILENTLY = { onWarning: () => {} };

/** The standard ignores what is under -70 LUFS, so the signal is measured at full scale. */
async function gainFor(loudness: number, draft: Native.AudioSource, name: string, task: Task): Promise<number> {
  const { peak, sampleRate, channels } = await task.call((job) => native().describeAudio(job, draft));
  const meter = new (native().LoudnessMeter)(sampleRate, channels);
  let lufs: number | null | undefined;
  for await (const { samples, last } of fileBlocks(draft, task, SILENTLY))
    lufs = await task.call((job) => meter.push(job, samples, 1 / (peak || 1), last));
  if (typeof lufs !== "number")
    throw new DataError(`${name} is silent or shorter than 0.4 s, so it has no loudness to set`);
  return 10 ** ((loudness - lufs) / 20) / peak;
}

/** Of several different channels one is cleaned, and the other side of a call would be lost. */
function withStereoHint<Given extends Context>(settings: Given): Given {
  const hinted = (warning: string): string =>
    warning.replace(
      CHOOSE_CHANNEL,
      "and the others are lost (--channel each keeps them all, and --channel all combines an array's)",
    );
  return { ...settings, onWarning: (warning) => warn(settings, hinted(warning)) };
}

function mixturesOf(clips: readonly (Clip | Failure)[]): (Clip | Failure)[] {
  const nameOf = ({ file }: Clip | Failure): string => outputPath("", file, "");
  const names = new Set(clips.map(nameOf));
  return clips
    .filter((clip) => !isPartOfMix(nameOf(clip), names))
    .map((clip) => (isFailure(clip) ? clip : { ...clip, relative: clip.relative.replace(/_mix(\.\w+)$/, "$1") }));
}

export async function* enhanceEach(
  inputs: readonly AudioInput[],
  options?: Options<"enhance">,
): AsyncGenerator<Enhancement | Failure> {
  const settings = withStereoHint(checked("enhance", options));
  const { output, loudness, bits } = settings;
  warnUnused(settings, ["rawFormat", "rawChannels"], "except on a stream");
  if (settings.inputDevice ?? settings.outputDevice)
    throw new UsageError("A sound card takes a stream, and no files: use enhanceStream, or - in place of the paths");
  const { clean, several } = await prepareCleaner(settings, false);
  const found = await joinChannels(findClips(inputs, settings), inputs, several?.each ? undefined : several, settings);
  const clips = settings.chimeNames ? mixturesOf(found) : found;
  warnOfUnusedRate(settings, audioOf(clips));
  if (output === undefined) warnUnused(settings, ["bits", "chimeNames"], "without output");
  if (settings.noisy !== undefined && clips.length > 1)
    throw new UsageError(`noisy is the original of one file, but there are ${clips.length}`);
  const outputs = new Outputs([
    ...audioOf(found),
    settings.noise,
    settings.noisy,
    settings.model,
    settings.usm,
    settings.tf,
  ]);
  const pathOf = outputPaths(output, clips.length, outputs);

  async function enhanceClip({ file, relative, audio }: Clip, task: Task): Promise<Enhancement> {
    const path = pathOf({ file, relative });
    const [cleaned, levelled] = [new Sink(task, path, loudness === undefined ? bits : 32), new Sink(task, path, bits)];
    let [sampleRate, length] = [0, 0];
    try {
      for await (const block of clean(
        file,
        fileBlocks({ ...sourceOf(audio, settings, file), several }, task, settings),
        task,
      )) {
        [sampleRate, length] = [block.sampleRate, length + block.samples.length];
        cleaned.channels = levelled.channels = block.channels;
        await cleaned.write(block.samples, sampleRate, block.last);
      }
      if (length === 0) throw new DataError(`${file} is empty: it holds no samples`);
      const format = { sampleRate, ...(several?.each && { channels: cleaned.channels }) };
      if (loudness === undefined) return { file, ...format, ...cleaned.commit() };
      const gain = await gainFor(loudness, cleaned.draft(), file, task);
      for await (const { samples, last } of fileBlocks(cleaned.draft(), task, SILENTLY))
        await levelled.write(samples, sampleRate, last, gain);
      return { file, ...format, ...levelled.commit(true) };
    } finally {
      cleaned.discard();
      levelled.discard();
    }
  }
  yield* eachEntry(clips, settings, "enhancing", enhanceClip);
}

/** Speech with less noise, aligned with the input: as `<name>_output.wav` in the `output` folder, as the `.wav` that it names, or as samples. */
export function enhance(input: Input, options?: Options<"enhance">): Promise<Enhancement>;
export function enhance(inputs: readonly Input[], options?: Options<"enhance">): Promise<(Enhancement | Failure)[]>;
export function enhance(
  input: Input | readonly Input[],
  options?: Options<"enhance">,
): Promise<Enhancement | (Enhancement | Failure)[]> {
  return oneOrMany(input, options, (inputs) => enhanceEach(inputs, options));
}

export type StreamOptions = Omit<Options<"enhance">, "output" | "loudness" | "bits" | "chimeNames">;

export async function* enhanceBlocks(stream: AudioStream | undefined, options?: StreamOptions): AsyncGenerator<Block> {
  const settings = { ...withStereoHint(checked("enhance", options)), live: true };
  if (stream !== undefined && !isStream(stream))
    throw new UsageError("enhanceStream takes a Node stream or an async iterable");
  if (settings.loudness !== undefined)
    throw new UsageError("loudness needs the whole recording, so it cannot be set on a stream");
  if (settings.output !== undefined) throw new UsageError("A stream is not written to output, but given back");
  warnUnused(settings, ["bits", "chimeNames"], "on samples that are given back");
  const { clean, several } = await prepareCleaner(settings, true);
  const task = new Task(settings);
  try {
    const cleaned = clean("The stream", blocksOf(liveInput(stream, settings, several), task, settings, several), task);
    yield* settings.outputDevice ? played(settings.outputDevice, cleaned, settings) : cleaned;
  } finally {
    task.end();
  }
}

/** The same for a live stream or, with none, for `inputDevice`. The samples come at the input's rate, by default 48 ms late. */
export async function* enhanceStream(
  stream: AudioStream | undefined,
  options?: StreamOptions,
): AsyncGenerator<Float32Array> {
  for await (const { samples } of enhanceBlocks(stream, options)) if (samples.length > 0) yield samples;
}
