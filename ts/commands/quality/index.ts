import { audioOf, type Clip, eachEntry, findClips, oneOrMany } from "../../audio/batch";
import { fileBlocks } from "../../audio/blocks";
import { sourceOf, warnOfUnusedRate } from "../../audio/source";
import type { AudioInput, Input } from "../../core/data";
import { DataError, type Failure, isFailure, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { rounded } from "../../core/statistics";
import { type Context, perform, type Task, threadsOf } from "../../core/task";
import { type Dnsmos, trainingAddon } from "../../core/training-addon";
import { isList, listedIn } from "../../files/list";
import { Outputs } from "../../files/output";
import { modelPath } from "../../models/shipped";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import { type Settings, withDefaults } from "../../options/schema";
import { type Quality, summarize } from "./summary";
import { writeTables } from "./tables";

export type { Quality };

interface Judges {
  models: Native.QualityModels;
  dnsmos?: Dnsmos;
}

async function judgesOf(settings: Settings & Context): Promise<Judges> {
  const { model } = settings;
  const isOnnx =
    model !== undefined &&
    (await perform(settings, () => native().fileKind(model))) !== "archive" &&
    !/\.npz$/i.test(model);
  if (settings.chime && !isOnnx)
    throw new UsageError("chime holds DNSMOS's scores, so model must be its sig_bak_ovr.onnx");
  const models = await perform(settings, (job) =>
    native().readQualityModels(job, modelPath("quality"), isOnnx ? undefined : model),
  );
  if (!isOnnx) return { models };
  const addon = trainingAddon(`${model} is no model of train-network, and an ONNX one`);
  return { models, dnsmos: await perform(settings, () => addon.readDnsmos(model, threadsOf(settings))) };
}

async function judge(
  { file, audio }: Clip,
  { models, dnsmos }: Judges,
  task: Task,
  settings: Settings & Context,
): Promise<Quality> {
  let [own, meter] = [] as [Native.QualityEstimator?, ReturnType<Dnsmos["meter"]>?];
  let level: Omit<Native.QualityUpdate, "segments"> = {};
  const segments: Native.Estimated[] = [];
  for await (const { samples, sampleRate, last } of fileBlocks(sourceOf(audio, settings, file), task, settings)) {
    own ??= await task.call(() => new (native().QualityEstimator)(models, sampleRate, withDefaults(settings).stride));
    const judged = await task.call((job) => own!.push(job, samples, last));
    for (const segment of judged.segments) segments.push(segment);
    level = judged;
    (meter ??= dnsmos?.meter(sampleRate))?.push(samples, last);
    for (let more = meter !== undefined; more;) more = await task.call(() => meter!.step(last));
  }
  if (segments.length === 0) throw new DataError(`${file} is empty: it holds no samples`);
  const [sig, bak, ovrl] = meter?.means().map((score) => rounded(score, 3)) ?? [];
  const { segments: each, ...whole } = summarize(file, segments, level);
  return { ...whole, ...(meter && { sig, bak, ovrl }), segments: each };
}

function clipsOf(input: AudioInput, context: Context): (Clip | Failure)[] {
  try {
    return findClips(listedIn(input as string), context);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return [{ file: input as string, error: error.message }];
  }
}

export async function* qualityEach(
  inputs: readonly AudioInput[],
  options?: Options<"quality">,
): AsyncGenerator<Quality | Failure> {
  const settings = checked("quality", options);
  if (!settings.chime) warnUnused(settings, ["chimeSubset"], "without chime");
  const clips = inputs.some(isList)
    ? inputs.flatMap((input) => (isList(input) ? clipsOf(input, settings) : findClips([input], settings)))
    : findClips(inputs, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  new Outputs([...inputs, ...audioOf(clips), settings.model]).claimAll(settings.csv, settings.chime);
  const [judges, rows] = [await judgesOf(settings), [] as (Omit<Quality, "segments"> | Failure)[]];
  for await (const result of eachEntry(clips, settings, "judging", (clip: Clip, task) =>
    judge(clip, judges, task, settings),
  )) {
    rows.push(isFailure(result) ? result : Object.assign({ ...result }, { segments: undefined }));
    yield result;
  }
  writeTables(rows, settings);
}

/** How good speech is, from the recording alone. */
export function quality(input: Input, options?: Options<"quality">): Promise<Quality>;
/** The same for files, signals, folders, and text files that name one on each line. */
export function quality(inputs: readonly Input[], options?: Options<"quality">): Promise<(Quality | Failure)[]>;
export function quality(
  input: Input | readonly Input[],
  options?: Options<"quality">,
): Promise<Quality | (Quality | Failure)[]> {
  return oneOrMany(input, options, (inputs) => {
    if (!Array.isArray(input) && isList(inputs[0]))
      throw new UsageError(`${inputs[0]} is no audio. If it lists files, pass it in a list: ["${inputs[0]}"]`);
    return qualityEach(inputs, options);
  });
}
