// From blocks of one channel or of several to cleaned blocks.
import { type Block, fileBlocks } from "../../audio/blocks";
import { joinSamples } from "../../audio/inputs";
import { faultWarnings, microphonesOf, severalOf } from "../../audio/microphones";
import { sourceOf } from "../../audio/source";
import type { AudioInput } from "../../core/data";
import { DataError, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform, type Task, warn } from "../../core/task";
import { atomsOf, resolveDictionary } from "../../models/dictionary";
import { modelPath, shippedDictionary } from "../../models/shipped";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { prepareSearch, requireCalibrated } from "../solver";
import { warnOnce } from "../track/tracker";

export interface Cleaner {
  /** The channels that it takes, if more than one. */
  several?: Native.Several;
  clean(name: string, blocks: AsyncIterable<Block>, task: Task): AsyncGenerator<Block>;
}

/** What a stream is promised. */
const MOST_DELAY = 0.05;

/** The share of a recording's energy, removed although it has a pitch, that is worth a warning. */
const SONG_LOST = 0.15;

/** Takes each block, with that share so far. A stream may never end, so it is told as soon as there is enough of it. */
function songWatch(name: string, settings: Context): (block: Pick<Block, "last">, lost: number) => void {
  const [say, start] = [warnOnce(settings), performance.now()];
  return ({ last }, lost) => {
    if (lost > SONG_LOST && (last || (settings.live && performance.now() - start > 5000)))
      say([
        `Much of what was removed from ${name} has a pitch. If that is singing or music that should stay, set --limit 3`,
      ]);
  };
}

async function denoiserOf(settings: Settings & Context, isLive: boolean): Promise<Native.Network> {
  const { model = modelPath("denoiser") } = settings;
  const denoiser = await perform(settings, (job) => native().readNetwork(job, model, "denoise"));
  if (!isLive) return denoiser;
  if (!denoiser.delay) throw new UsageError(`${model} is not causal, so it cleans files, and no stream`);
  if (denoiser.delay > MOST_DELAY)
    warn(settings, `${model} looks ahead, so it is ${Math.round(1000 * denoiser.delay)} ms late`);
  return denoiser;
}

async function cleaningOf(settings: Settings & Context): Promise<Native.Cleaning> {
  const { method, usm, noise, limit = Infinity } = withDefaults(settings);
  if (method !== "combined") warnUnused(settings, ["model"], `on the ${method} method`);
  if (method === "rnnoise") {
    warnUnused(settings, ["noise", "usm"], "on the rnnoise method");
    return { rnnoise: true, limit };
  }
  // Only the NMF can use a sample of the noise, or a dictionary.
  if (method === "combined" && noise === undefined && usm === undefined) return { rnnoise: false, limit };
  return {
    dictionary: atomsOf(await (usm ? resolveDictionary(usm, settings) : shippedDictionary("frames-512", settings))),
    noise: noise === undefined ? undefined : sourceOf(noise, settings, "The noise"),
    rnnoise: false,
    limit,
  };
}

async function gateOf(settings: Settings & Context, gatesUsually: boolean): Promise<Native.Network | undefined> {
  if (!(settings.gate ?? gatesUsually)) return undefined;
  return perform(settings, (job) => native().readNetwork(job, modelPath("gate"), "gate"));
}

async function ofOne(settings: Settings & Context, isLive: boolean): Promise<Cleaner> {
  warnUnused(settings, ["beam"], "on one channel; set channel to all");
  const network = withDefaults(settings).method === "combined" ? await denoiserOf(settings, isLive) : undefined;
  const [cleaning, gate] = [await cleaningOf(settings), await gateOf(settings, network !== undefined)];
  return {
    several: settings.channel === "each" ? { each: true } : undefined,
    async *clean(name, blocks, task) {
      const [denoisers, watch] = [[] as Native.Denoiser[], songWatch(name, settings)];
      for await (const { samples, ...block } of blocks) {
        while (denoisers.length < block.channels)
          denoisers.push(
            await task.call((job) => native().prepareDenoiser(job, cleaning, block.sampleRate, network, gate)),
          );
        const inputs = block.channels > 1 ? native().deinterleave(samples, block.channels) : [samples];
        const clean = (denoiser: Native.Denoiser, channel: number): Promise<Native.Cleaned> =>
          task.call((job) => denoiser.push(job, inputs[channel]!, block.last));
        const parts = await Promise.all(denoisers.map(clean));
        watch(block, Math.max(...parts.map(({ pitchedLoss }) => pitchedLoss)));
        yield {
          ...block,
          samples: parts[1] ? native().interleave(parts.map((part) => part.samples)) : parts[0]!.samples,
        };
      }
    },
  };
}

/** The blocks were cleaned by another tool, and only get back what needed no cleaning. */
async function ofCleaned(noisy: AudioInput, settings: Settings & Context): Promise<Cleaner> {
  warnUnused(settings, ["model", "noise", "usm", "beam", "tf", "dereverb"], "beside noisy");
  if (settings.method !== "combined") warnUnused(settings, ["method"], "beside noisy");
  const [source, gate] = [sourceOf(noisy, settings, "The noisy input"), await gateOf(settings, true)];
  return {
    async *clean(name, blocks, task) {
      const originals = fileBlocks(source, task, settings);
      let [dryMix, ahead, ended] = [undefined as Native.DryMix | undefined, 0, false];
      try {
        for await (const { samples, ...block } of blocks) {
          dryMix ??= await task.call(() => new (native().DryMix)(block.sampleRate, settings.limit ?? Infinity, gate));
          const parts: Float32Array[] = [];
          for (ahead -= samples.length; !ended && (ahead < 0 || (block.last && ahead === 0));) {
            const original: Block = (await originals.next()).value;
            if (original.sampleRate !== block.sampleRate)
              throw new DataError(`${name} is at ${block.sampleRate} Hz, but ${source.name} at ${original.sampleRate}`);
            parts.push(original.samples);
            [ahead, ended] = [ahead + original.samples.length, original.last];
          }
          if (ahead < 0 || (block.last && ahead > 0))
            throw new DataError(`${name} is not as long as ${source.name}, so the two are not aligned`);
          yield {
            ...block,
            samples: await task.call((job) => dryMix!.push(job, joinSamples(parts), samples, block.last)),
          };
        }
      } finally {
        await originals.return(undefined);
      }
    },
  };
}

async function ofSeveral(settings: Settings & Context, isLive: boolean): Promise<Cleaner> {
  const { beam, angle = [] } = withDefaults(settings);
  if (settings.method !== "combined") warnUnused(settings, ["method"], "on several channels");
  warnUnused(settings, ["noise", "usm"], "on several channels");
  if (angle.length > 1) throw new UsageError("A beam is aimed at one angle; separate takes several");
  const calibration =
    settings.tf === undefined ? undefined : await prepareSearch({ ...settings, usm: undefined, noise: undefined });
  if (calibration && !calibration.tf.array)
    throw new UsageError("tf is a calibration of one microphone, which cannot aim a beam");
  if (calibration) requireCalibrated(angle, calibration.tf);
  const several = calibration ? microphonesOf(calibration.tf.array, settings) : severalOf(settings);
  const denoiser = await denoiserOf(settings, isLive);
  // To the gate, a rival talker is clean speech.
  const gate = await gateOf(settings, angle.length === 0);
  const beaming = {
    beam,
    limit: settings.limit ?? Infinity,
    secondPass: beam === "mvdr" && !isLive,
    angle: angle[0],
  };
  return {
    several,
    async *clean(name, blocks, task) {
      const [say, watch] = [warnOnce(settings), songWatch(name, settings)];
      let enhancer: Native.ArrayDenoiser | undefined;
      for await (const { channels, ...block } of blocks) {
        enhancer ??= await task.call((job) =>
          native().prepareArrayDenoiser(
            job,
            { ...beaming, microphones: channels, sampleRate: block.sampleRate },
            denoiser,
            gate,
            calibration?.solver,
          ),
        );
        const { samples, faults, pitchedLoss, unrelated } = await task.call((job) =>
          enhancer!.push(job, block.samples, block.last),
        );
        watch(block, pitchedLoss);
        // Only at a file's end is it known whether the channels merely took turns.
        if (unrelated && (isLive || block.last))
          say([
            `${name} has different sounds in its channels, as a call has, so they are no array, and a talker may be lost. --channel each cleans every one on its own`,
          ]);
        else if ((isLive || block.last) && !block.misread) say(faultWarnings(name, faults, several?.channels));
        yield { ...block, channels: 1, samples };
      }
    },
  };
}

async function* dereverberated(blocks: AsyncIterable<Block>, isLive: boolean, task: Task): AsyncGenerator<Block> {
  let stage: Native.Dereverberator | undefined;
  for await (const block of blocks) {
    stage ??= await task.call(() => new (native().Dereverberator)(block.channels, block.sampleRate, isLive));
    const samples = await task.call((job) => stage!.push(job, block.samples, block.last));
    if (samples.length > 0 || block.last) yield { ...block, samples };
  }
}

export async function prepareCleaner(settings: Settings & Context, isLive: boolean): Promise<Cleaner> {
  if (settings.angle && settings.tf === undefined) throw new UsageError("angle needs tf, the array's calibration");
  if (settings.channel === "each" && settings.tf !== undefined)
    throw new UsageError("tf combines an array's channels into one, so channel cannot be each");
  if (settings.noisy !== undefined && typeof (settings.channel ?? 0) !== "number")
    throw new UsageError("noisy goes with one channel");
  if (settings.noisy !== undefined) return ofCleaned(settings.noisy, settings);
  const cleaner = await (settings.tf !== undefined || severalOf(settings) ? ofSeveral : ofOne)(settings, isLive);
  if (!settings.dereverb) return cleaner;
  return { ...cleaner, clean: (name, blocks, task) => cleaner.clean(name, dereverberated(blocks, isLive, task), task) };
}
