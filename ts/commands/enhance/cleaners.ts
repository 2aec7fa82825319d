// From blocks of one channel or of several to cleaned blocks of one.
import type { Block } from "../../audio/blocks";
import { faultWarnings, microphonesOf, severalOf } from "../../audio/microphones";
import { sourceOf } from "../../audio/source";
import { UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, type Task, warn } from "../../core/task";
import { atomsOf, resolveDictionary } from "../../models/dictionary";
import { modelPath, shippedDictionary } from "../../models/shipped";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { prepareSearch, requireCalibrated } from "../solver";

export interface Cleaner {
  /** The channels that it takes, if more than one. */
  several?: Native.Several;
  clean(name: string, blocks: AsyncIterable<Block>, task: Task): AsyncGenerator<Block>;
}

async function ofOne(settings: Settings & Context): Promise<Cleaner> {
  const { method, usm, noise } = withDefaults(settings);
  warnUnused(settings, ["beam"], "on one channel; set channel to all");
  if (method === "rnnoise") warnUnused(settings, ["noise", "usm"], "on the rnnoise method");
  const dictionary = atomsOf(
    await (usm ? resolveDictionary(usm, settings) : shippedDictionary("frames-512", settings)),
  );
  const sample = noise === undefined || method === "rnnoise" ? undefined : sourceOf(noise, settings, "The noise");
  return {
    async *clean(_, blocks, task) {
      let enhancer: Native.Enhancer | undefined;
      for await (const block of blocks) {
        enhancer ??= await task.call((job) =>
          native().prepareEnhancer(job, method, block.sampleRate, dictionary, modelPath("gains"), sample),
        );
        yield { ...block, samples: await task.call((job) => enhancer!.push(job, block.samples, block.last)) };
      }
    },
  };
}

async function ofSeveral(settings: Settings & Context, isLive: boolean): Promise<Cleaner> {
  const { beam, angle = [] } = withDefaults(settings);
  if (settings.method !== "combined") warnUnused(settings, ["method"], "on several channels");
  warnUnused(settings, ["noise", "usm"], "on several channels");
  if (angle.length > 1) throw new UsageError("A beam is aimed at one angle; separate takes several");
  const calibration = settings.tf === undefined ? undefined : await prepareSearch({ ...settings, usm: undefined });
  if (calibration && !calibration.tf.array)
    throw new UsageError("tf is a calibration of one microphone, which cannot aim a beam");
  if (calibration) requireCalibrated(angle, calibration.tf);
  const several = calibration ? microphonesOf(calibration.tf.array, settings) : severalOf(settings);
  const beaming = {
    gainsPath: modelPath("gains"),
    postFilterPath: beam === "mvdr" ? modelPath("post-filter") : undefined,
    secondPass: beam === "mvdr" && !isLive,
    angle: angle[0],
  };
  return {
    several,
    async *clean(name, blocks, task) {
      let [enhancer, said] = [undefined as Native.ArrayEnhancer | undefined, 0];
      for await (const { channels, ...block } of blocks) {
        enhancer ??= await task.call((job) =>
          native().prepareArrayEnhancer(
            job,
            { ...beaming, microphones: channels, sampleRate: block.sampleRate },
            calibration?.solver,
          ),
        );
        const { samples, faults } = await task.call((job) => enhancer!.push(job, block.samples, block.last));
        for (const warning of faultWarnings(name, faults.slice(said), several?.channels)) warn(settings, warning);
        said = faults.length;
        yield { ...block, channels: 1, samples };
      }
    },
  };
}

export function prepareCleaner(settings: Settings & Context, isLive: boolean): Promise<Cleaner> {
  if (settings.angle && settings.tf === undefined) throw new UsageError("angle needs tf, the array's calibration");
  return settings.tf !== undefined || severalOf(settings) ? ofSeveral(settings, isLive) : ofOne(settings);
}
