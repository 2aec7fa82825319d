import { audioOf, type Clip, eachEntry, findClips, oneOrMany } from "../audio/batch";
import { fileBlocks } from "../audio/blocks";
import { type AudioOutput, outputPaths, Sink } from "../audio/sink";
import { sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput, Input } from "../core/data";
import { DataError, type Failure } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, perform, type Task } from "../core/task";
import { Outputs } from "../files/output";
import { modelPath } from "../models/shipped";
import { checked } from "../options/check";
import type { Options } from "../options/groups";

export interface Extension extends AudioOutput {
  file: string;
  sampleRate: number;
  /** The hertz at which the input's band ends. */
  bandEnd: number;
  /** False if it lacked nothing that the output's rate holds. */
  extended: boolean;
}

const LEAST_USUAL_RATE = 16_000;

/** A first reading, since one band holds for the whole file. */
async function bandOf(
  source: Native.AudioSource,
  task: Task,
  context: Context,
): Promise<{ from: number; bandEnd: number }> {
  let [finder, from, bandEnd, length] = [undefined as Native.EdgeFinder | undefined, 0, 0, 0];
  for await (const { samples, sampleRate, last } of fileBlocks(source, task, context)) {
    finder ??= await task.call(() => new (native().EdgeFinder)((from = sampleRate)));
    [bandEnd, length] = [(await task.call((job) => finder!.push(job, samples, last))) ?? 0, length + samples.length];
  }
  if (length === 0) throw new DataError(`${source.name} is empty: it holds no samples`);
  return { from, bandEnd };
}

export async function* extendEach(
  inputs: readonly AudioInput[],
  options?: Options<"extend">,
): AsyncGenerator<Extension | Failure> {
  const settings = checked("extend", options);
  const model = await perform(settings, (job) =>
    native().readNetwork(job, settings.model ?? modelPath("highs"), "extend"),
  );
  const clips = findClips(inputs, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  const pathOf = outputPaths(settings.output, clips.length, new Outputs([...audioOf(clips), settings.model]));

  async function extendClip(clip: Clip, task: Task): Promise<Extension> {
    const [{ file }, source] = [clip, sourceOf(clip.audio, settings, clip.file)];
    const sink = new Sink(task, pathOf(clip), settings.bits);
    try {
      const { from, bandEnd } = await bandOf(source, task, settings);
      const sampleRate = settings.rate ?? Math.max(from, LEAST_USUAL_RATE);
      const extender = await task.call(() => new (native().Extender)(model, file, from, sampleRate, bandEnd));
      for await (const { samples, last } of fileBlocks(source, task, { onWarning: () => {} }))
        await sink.write(await task.call((job) => extender.push(job, samples, last)), sampleRate, last);
      return { file, sampleRate, bandEnd, extended: extender.addsHighs, ...sink.commit() };
    } finally {
      sink.discard();
    }
  }
  yield* eachEntry(clips, settings, "extending", extendClip);
}

/** Narrow speech with invented highs, aligned with the input: as `<name>_output.wav` in the `output` folder, as the `.wav` that it names, or as samples. */
export function extend(input: Input, options?: Options<"extend">): Promise<Extension>;
export function extend(inputs: readonly Input[], options?: Options<"extend">): Promise<(Extension | Failure)[]>;
export function extend(
  input: Input | readonly Input[],
  options?: Options<"extend">,
): Promise<Extension | (Extension | Failure)[]> {
  return oneOrMany(input, options, (inputs) => extendEach(inputs, options));
}
