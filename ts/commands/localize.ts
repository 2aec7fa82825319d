import { draw } from "../figures";
import { type Clip, findClips, inOrder, oneOrMany, audioOf } from "../audio/batch";
import { recordingIn } from "../audio/blocks";
import { joinChannels } from "../audio/channel-files";
import { alone, isLarge } from "../audio/memory";
import { faultWarnings } from "../audio/microphones";
import { bandWarning, readingWarnings, sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput, AudioStream, Input, TransferFunctions } from "../core/data";
import { type Failure, isFailure, UsageError } from "../core/errors";
import type { Native } from "../core/native";
import type { Localization } from "../core/results";
import { type Context, Task, threadsOf, warn } from "../core/task";
import { Outputs } from "../files/output";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { countOf, prepareSolver, type Solver } from "./solver";

/** A clip, with its own number of sources if that is known. */
export type Question = Clip & { sources?: number };

/** Clips that one thread is handed at once: enough to hide the cost of a call, few enough to answer promptly. */
const CLIPS_A_THREAD = { search: 8, penalized: 1 };
/** More keep the threads busy between calls, and hold more clips in memory. */
const CALLS_UNDER_WAY = 3;

export function unfitWarning(name: string, { array }: TransferFunctions): string {
  if (array)
    return `${name} has delays between its channels that contradict the ${array.microphones ? "geometry" : "calibration"}, so its angle is a guess. Likely causes: ${array.microphones ? "a position or the scale is wrong, " : "it was recorded with another device, "}the channels are in another order or one is inverted, or the sound comes from overhead`;
  return `${name} fits no calibrated direction, so its angle is a guess. Likely causes: it is no speech, it was recorded with another device or was processed, the body has changed, or the talker is at another elevation`;
}

export function otherSoundWarning(name: string, isReported: boolean): string {
  return isReported
    ? `${name} seems to hold no speech, so it is taken as a steady source (say so with --source-type noise, or with --source-type any for any sound)`
    : `${name} holds a sound that is not speech, which is left out. To find any sound, pass --source-type any`;
}

export function labelledScores(scores: ArrayLike<number>, { angles }: TransferFunctions): Localization["scores"] {
  return Array.from(scores, (score, index) => ({ angle: angles[index]!, score: Number(score.toPrecision(4)) }));
}

export function describeOutcome(
  file: string,
  { answer, reading, error }: Native.Outcome,
  { tf, several }: Pick<Solver, "tf" | "several">,
  context: Context,
): Localization | Failure {
  if (!answer) return { file, error: error! };
  const warnings = readingWarnings(file, reading);
  warnings.push(...faultWarnings(file, answer.faults, several?.channels));
  if (answer.narrowed) warnings.push(bandWarning(file, answer.narrowed));
  if (answer.steady) warnings.push(otherSoundWarning(file, answer.sources.length > 0));
  if (answer.unfit) warnings.push(unfitWarning(file, tf));
  for (const warning of warnings) warn(context, warning);
  const scores = answer.scores.length > 0 && labelledScores(answer.scores, tf);
  return {
    file,
    sources: answer.sources,
    ...(scores && { scores }),
    ...(answer.guards && { guards: answer.guards }),
    ...(warnings.length > 0 && { warnings }),
  };
}

export async function* localizeClips(
  clips: readonly (Question | Failure)[],
  solver: Solver,
  settings: Settings & Context,
): AsyncGenerator<Localization | Failure> {
  const task = new Task(settings, "localizing", clips.length);
  const size = threadsOf(settings) * CLIPS_A_THREAD[solver.name];
  const chunks = Array.from({ length: Math.ceil(clips.length / size) }, (_, index) =>
    clips.slice(index * size, (index + 1) * size),
  );
  const request = (clip: Question): Native.Clip => [
    { ...sourceOf(clip.audio, settings, clip.file), several: solver.several },
    countOf(settings.sources ?? clip.sources ?? 1),
  ];
  const solve = async (chunk: readonly (Question | Failure)[]) => {
    const requests = chunk.flatMap((clip) => (isFailure(clip) ? [] : [request(clip)]));
    const ask = (some: Native.Clip[]): Promise<Native.Outcome[]> =>
      task.call((job) => solver.localize(job, some, settings.scores ?? false));
    const large = requests.map(([source]) => isLarge(source));
    const small = await ask(requests.filter((_, index) => !large[index]));
    const outcomes: Native.Outcome[] = [];
    for (const [index, one] of requests.entries())
      outcomes.push(large[index] ? (await task.call(() => alone(() => ask([one]))))[0]! : small.shift()!);
    return { chunk, outcomes };
  };
  try {
    for await (const { chunk, outcomes } of inOrder(chunks, CALLS_UNDER_WAY, solve)) {
      for (const clip of chunk)
        yield isFailure(clip) ? clip : describeOutcome(clip.file, outcomes.shift()!, solver, settings);
    }
  } finally {
    task.end();
  }
}

export async function* localizeEach(
  inputs: readonly AudioInput[],
  options: Options<"localize">,
): AsyncGenerator<Localization | Failure> {
  const settings = checked("localize", options);
  warnUnused(settings, ["rawFormat", "rawChannels"], "except on standard input");
  const [found, solver] = [findClips(inputs, settings), await prepareSolver(settings)];
  const clips = await joinChannels(found, inputs, solver.several, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  yield* localizeAndDraw(clips, solver, settings);
}

/** One recording, as a file or as raw PCM, under the name `-`. */
export async function* localizeStream(
  stream: AudioStream,
  options: Options<"localize">,
): AsyncGenerator<Localization | Failure> {
  const settings = checked("localize", options);
  const solver = await prepareSolver(settings);
  const audio = await recordingIn(stream, settings, solver.several?.of);
  for await (const result of localizeAndDraw([{ file: "The stream", relative: "", audio }], solver, settings))
    yield { ...result, file: "-" };
}

async function* localizeAndDraw(
  clips: readonly (Clip | Failure)[],
  solver: Solver,
  settings: Settings & Context,
): AsyncGenerator<Localization | Failure> {
  const { plot } = settings;
  if (plot && clips.length > 1)
    throw new UsageError(`plot draws one clip's scores, but there are ${clips.length} clips`);
  new Outputs([...audioOf(clips), settings.tf, settings.usm, settings.noise]).claimAll(plot);
  for await (const result of localizeClips(clips, solver, {
    ...settings,
    scores: settings.scores || plot !== undefined,
  })) {
    if (plot && !isFailure(result)) await draw(plot, "scores", result);
    yield result;
  }
}

/** The directions of the talkers in a file or a signal. */
export function localize(input: Input, options: Options<"localize">): Promise<Localization>;
/** The same for files, signals and folders searched in depth. A bad entry gives a `Failure`, and the rest are done. */
export function localize(inputs: readonly Input[], options: Options<"localize">): Promise<(Localization | Failure)[]>;
export function localize(
  input: Input | readonly Input[],
  options: Options<"localize">,
): Promise<Localization | (Localization | Failure)[]> {
  return oneOrMany(input, options, (inputs) => localizeEach(inputs, options));
}
