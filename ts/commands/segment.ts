import { basename } from "node:path";
import { type Clip, eachEntry, findClips, oneOrMany, audioOf } from "../audio/batch";
import { fileBlocks } from "../audio/blocks";
import { type Bits, Sink } from "../audio/sink";
import { sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput, Input } from "../core/data";
import { DataError, type Failure } from "../core/errors";
import { type Native, native } from "../core/native";
import { rounded } from "../core/statistics";
import type { Context, Task } from "../core/task";
import { outputPath, Outputs, writeJson } from "../files/output";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { withDefaults } from "../options/schema";

/** Seconds. */
export interface Span {
  start: number;
  end: number;
}

export interface Segmentation {
  file: string;
  seconds: number;
  /** Speech within its spans over the noise between them, in dB. `null` if either is missing. */
  snr: number | null;
  speech: Span[];
  /** They follow each other without a gap. A recording with no speech has none. */
  pieces: (Span & { output?: string })[];
}

async function listen(source: Native.AudioSource, task: Task, context: Context) {
  let detector: Native.SpeechDetector | undefined;
  let frames = 0;
  for await (const { samples, sampleRate, last } of fileBlocks(source, task, context)) {
    detector ??= await task.call((job) => new (native().SpeechDetector)(job, sampleRate));
    frames += samples.length;
    const activity = await task.call((job) => detector!.push(job, samples, last));
    if (activity && frames > 0) return { ...activity, frames, sampleRate };
  }
  throw new DataError(`${source.name} is empty: it holds no samples`);
}

/** Each cut goes into a pause near the wanted length; a longer pause is worth a piece further from that length. */
function cutsFor(pauses: readonly [number, number][], seconds: number, length: number): number[] {
  const cuts = [0];
  while (seconds - cuts.at(-1)! > 1.4 * length) {
    const wanted = cuts.at(-1)! + length;
    let [cut, least] = [wanted, Infinity];
    for (const [start, end] of pauses) {
      const margin = Math.min(0.5, (end - start) / 2);
      const at = Math.min(Math.max(wanted, start + margin), end - margin);
      const cost = Math.abs(at - wanted) / length - 0.4 * margin;
      if (Math.abs(at - wanted) <= 0.35 * length && cost < least) [cut, least] = [at, cost];
    }
    cuts.push(cut);
  }
  return [...cuts, seconds];
}

/** `ends` are in samples, one for each path. */
async function writePieces(
  source: Native.AudioSource,
  ends: readonly number[],
  paths: readonly string[],
  bits: Bits | undefined,
  task: Task,
): Promise<void> {
  let [piece, position] = [0, 0];
  let sink: Sink | undefined;
  try {
    for await (let { samples, sampleRate } of fileBlocks(source, task, { onWarning: () => {} })) {
      while (samples.length > 0 && piece < ends.length) {
        const part = samples.subarray(0, ends[piece]! - position);
        [samples, position] = [samples.subarray(part.length), position + part.length];
        await (sink ??= new Sink(task, paths[piece], bits)).write(part, sampleRate, position === ends[piece]);
        if (position < ends[piece]!) continue;
        sink.commit();
        [sink, piece] = [undefined, piece + 1];
      }
    }
  } finally {
    sink?.discard();
  }
}

export async function* segmentEach(
  inputs: readonly AudioInput[],
  options?: Options<"segment">,
): AsyncGenerator<Segmentation | Failure> {
  const settings = checked("segment", options);
  const { output, length } = withDefaults(settings);
  const clips = findClips(inputs, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  const outputs = new Outputs(audioOf(clips));

  async function segmentClip({ file, relative, audio }: Clip, task: Task): Promise<Segmentation> {
    const claim = (suffix: string): string | undefined =>
      output && outputs.claim(outputPath(output, relative, suffix), file);
    const [spansPath, source] = [claim(".json"), sourceOf(audio, settings, file)];
    const { speech, pauses, snr, frames, sampleRate } = await listen(source, task, settings);
    const seconds = frames / sampleRate;
    const cuts = (speech.length > 0 ? cutsFor(pauses, seconds, length) : [0]).map((cut) =>
      Math.round(cut * sampleRate),
    );
    const paths = cuts.slice(1).map((_, index) => claim(`_${String(index).padStart(3, "0")}.wav`));
    const result: Segmentation = {
      file,
      seconds,
      snr: snr === undefined ? null : rounded(snr, 1),
      speech: speech.map(([start, end]) => ({ start: rounded(start, 3), end: Math.min(rounded(end, 3), seconds) })),
      pieces: paths.map((path, index) => ({
        start: cuts[index]! / sampleRate,
        end: cuts[index + 1]! / sampleRate,
        ...(path && { output: path }),
      })),
    };
    if (spansPath) {
      await writePieces(source, cuts.slice(1), paths as string[], settings.bits, task);
      writeJson(spansPath, {
        ...result,
        pieces: result.pieces.map((piece) => ({ ...piece, output: basename(piece.output!) })),
      });
    }
    return result;
  }
  yield* eachEntry(clips, settings, "segmenting", segmentClip);
}

/** Finds the speech in a long recording. With `output`, also cuts it at pauses, and writes the spans beside the pieces. */
export function segment(input: Input, options?: Options<"segment">): Promise<Segmentation>;
export function segment(inputs: readonly Input[], options?: Options<"segment">): Promise<(Segmentation | Failure)[]>;
export function segment(
  input: Input | readonly Input[],
  options?: Options<"segment">,
): Promise<Segmentation | (Segmentation | Failure)[]> {
  return oneOrMany(input, options, (inputs) => segmentEach(inputs, options));
}
