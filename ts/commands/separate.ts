import { type Clip, eachEntry, findClips, oneOrMany, audioOf } from "../audio/batch";
import { fileBlocks } from "../audio/blocks";
import { type AudioOutput, Sink } from "../audio/sink";
import { sourceOf, warnOfUnusedRate } from "../audio/source";
import { angularDistance, nearestIndex } from "../core/angles";
import type { AudioInput, Input } from "../core/data";
import { DataError, type Failure, isFailure, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { perform, type Task, warn } from "../core/task";
import { outputPath, Outputs } from "../files/output";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { describeOutcome } from "./localize";
import { channelsFor, countOf, prepareSearch, requireCalibrated } from "./solver";

export interface SeparatedSource extends AudioOutput {
  angle: number;
  /** In degrees, if the device was calibrated at several elevations. */
  elevation?: number;
  /** Absent for an angle that was given. */
  confidence?: number;
}

export interface Separation {
  file: string;
  sampleRate: number;
  /** Strongest first. Each is aligned with the input, and of its length. */
  sources: SeparatedSource[];
}

/** Degrees within which a talker who was found is the one who was named. */
const SAME = 15;

/**
 * The known angles, each at the elevation at which a talker was found there, and then the other talkers that were
 * found.
 */
function cast(known: readonly number[], found: readonly Native.Source[], absent: readonly number[]): SeparatedSource[] {
  const others = [...found];
  const named = known.map((angle) => {
    if (absent.includes(angle)) return { angle };
    const [same] = others.splice(
      nearestIndex(
        others.map((other) => other.angle),
        angle,
      ),
      1,
    );
    const isThere = same?.elevation !== undefined && angularDistance(same.angle, angle) <= 10;
    return { angle, ...(isThere && { elevation: same.elevation }) };
  });
  return [...named, ...others];
}

export async function* separateEach(
  inputs: readonly AudioInput[],
  options: Options<"separate">,
): AsyncGenerator<Separation | Failure> {
  const settings = checked("separate", options);
  const { output, angle: known = [], sources = Math.max(2, known.length) } = settings;
  const { tf, solver } = await prepareSearch(settings);
  const several = channelsFor(tf, settings);
  requireCalibrated(known, tf);
  if (known.length > (sources === "auto" ? 8 : Math.min(sources, 8)))
    throw new UsageError(`angle lists ${known.length} talkers, which is more than sources allows`);
  // Finding the directions is no step of the progress, and says what the second reading would repeat.
  const quietly = { threads: settings.threads, signal: settings.signal, onWarning: () => {} };
  const clips = findClips(inputs, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  const outputs = new Outputs([...audioOf(clips), settings.tf, settings.usm]);
  // Names are claimed in the order of the inputs, so that which of two rivals fails does not depend on timing.
  const claim = ({ relative, file }: Clip): (string | undefined)[] =>
    Array.from(
      { length: known.length || countOf(sources).sources },
      (_, index) => output && outputs.claim(outputPath(output, relative, `_${index + 1}.wav`), file),
    );

  async function split(clip: Clip, task: Task): Promise<Separation> {
    const [paths, source] = [claim(clip), { ...sourceOf(clip.audio, settings, clip.file), several }];
    const [outcome] = await perform(quietly, (job) =>
      solver.localize(job, [[source, countOf(sources)]], "speech", false),
    );
    const found = describeOutcome(clip.file, outcome!, { tf, several }, settings);
    if (isFailure(found)) throw new DataError(found.error);
    const isHeard = (angle: number): boolean =>
      found.sources.some((talker) => angularDistance(talker.angle, angle) <= SAME);
    // With a count, the user vouches for the talkers.
    const absent = sources === "auto" ? known.filter((angle) => !isHeard(angle)) : [];
    for (const angle of absent) warn(settings, `${clip.file} has no talker near ${angle}°, so that output is silent`);
    const talkers = cast(known, found.sources, absent);
    const { placement } = outcome!.answer!;
    const sinks = paths.slice(0, talkers.length).map((path) => new Sink(task, path, settings.bits));
    let [separator, rate] = [undefined as Native.Separator | undefined, 0];
    try {
      for await (const { samples, sampleRate, last } of fileBlocks(source, task, quietly)) {
        rate = sampleRate;
        if (talkers.length === 0) break;
        separator ??= await task.call(
          () => new (native().Separator)(solver, clip.file, talkers, placement, sampleRate),
        );
        const parts = await task.call((job) => separator!.push(job, samples, last));
        for (const [index, sink] of sinks.entries())
          await sink.write(parts[index]!, sampleRate, last, absent.includes(talkers[index]!.angle) ? 0 : 1);
      }
      return {
        file: clip.file,
        sampleRate: rate,
        sources: sinks.map((sink, index) => ({ ...talkers[index]!, ...sink.commit() })),
      };
    } finally {
      for (const sink of sinks) sink.discard();
    }
  }
  yield* eachEntry(clips, settings, "separating", split);
}

/** One signal for each talker, two by default: as `<name>_1.wav`, … in the `output` folder, or else as samples. */
export function separate(input: Input, options: Options<"separate">): Promise<Separation>;
export function separate(inputs: readonly Input[], options: Options<"separate">): Promise<(Separation | Failure)[]>;
export function separate(
  input: Input | readonly Input[],
  options: Options<"separate">,
): Promise<Separation | (Separation | Failure)[]> {
  return oneOrMany(input, options, (inputs) => separateEach(inputs, options));
}
