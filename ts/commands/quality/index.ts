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

interface Estimators {
  shipped: Native.Network;
  trained?: Native.Network;
  dnsmos?: Dnsmos;
}

async function estimatorsOf(settings: Settings & Context): Promise<Estimators> {
  const { model } = settings;
  const isOnnx =
    model !== undefined &&
    (await perform(settings, () => native().fileKind(model))) !== "archive" &&
    !/\.npz$/i.test(model);
  if (settings.chime && !isOnnx)
    throw new UsageError("chime holds DNSMOS's scores, so model must be its sig_bak_ovr.onnx");
  const read = (path: string): Promise<Native.Network> =>
    perform(settings, (job) => native().readNetwork(job, path, "quality"));
  const trained = model === undefined || isOnnx ? undefined : await read(model);
  const shipped = await read(modelPath("quality"));
  if (!isOnnx) return { shipped, trained };
  const addon = trainingAddon(`${model} is no model of train-network, and an ONNX one`);
  return { shipped, trained, dnsmos: await perform(settings, () => addon.readDnsmos(model, threadsOf(settings))) };
}

async function estimate(
  { file, audio }: Clip,
  { shipped, trained, dnsmos }: Estimators,
  task: Task,
  settings: Settings & Context,
): Promise<Quality> {
  let [estimator, meter] = [] as [Native.QualityMeter?, ReturnType<Dnsmos["meter"]>?];
  let level: Omit<Native.QualityUpdate, "segments"> = {};
  const segments: Native.Estimated[] = [];
  for await (const { samples, sampleRate, last } of fileBlocks(sourceOf(audio, settings, file), task, settings)) {
    estimator ??= await task.call(
      () => new (native().QualityMeter)(shipped, sampleRate, withDefaults(settings).stride, trained),
    );
    const update = await task.call((job) => estimator!.push(job, samples, last));
    for (const segment of update.segments) segments.push(segment);
    level = update;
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
  const [estimators, rows] = [await estimatorsOf(settings), [] as (Omit<Quality, "segments"> | Failure)[]];
  for await (const result of eachEntry(clips, settings, "judging", (clip: Clip, task) =>
    estimate(clip, estimators, task, settings),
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
