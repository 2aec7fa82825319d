// The tracker and the denoiser, for callers who push blocks. The addon and their models must have been loaded.
import { isBytes } from "../audio/inputs";
import { faultWarnings } from "../audio/microphones";
import { readingWarnings } from "../audio/source";
import { otherSoundWarning } from "../commands/localize";
import { channelsFor, prepareSearch, refuseSeveralNoises } from "../commands/solver";
import { linesOf, trackedCount, trackerWarnings, warnOnce } from "../commands/track/tracker";
import type { TransferFunctions } from "../core/data";
import { DataError, messageOf, UsageError } from "../core/errors";
import { type Native, native, shippedModels } from "../core/native";
import { perform } from "../core/task";
import { modelPath } from "../models/shipped";
import { resolveTransferFunctions } from "../models/transfer-functions";
import { checked, required } from "../options/check";
import { withDefaults } from "../options/schema";
import { now, withFile } from "./bindings";
import type { Denoiser, DenoiserOptions, Tracker, TrackerOptions } from "./types";

const NAME = "The stream";
const NOTHING = new Float32Array(0);

type Step<Result> = (samples: Float32Array, last: boolean) => Result;

/** `begin` is told the number of channels, which the first block shows. */
function pushed<Result>(begin: (channels: number, job: Native.Job) => Step<Result>, nothing: Result) {
  let [step, count, hasEnded] = [undefined as Step<Result> | undefined, 0, false];
  const worded = (work: () => Result): Result => {
    if (hasEnded) throw new UsageError(`${NAME} has ended`);
    try {
      return work();
    } catch (error) {
      throw error instanceof UsageError ? error : new DataError(messageOf(error));
    }
  };
  return {
    push(channels: readonly Float32Array[]): Result {
      const isBlock = (own: Float32Array): boolean => own instanceof Float32Array && own.length === channels[0]!.length;
      if (!Array.isArray(channels) || channels.length === 0 || !channels.every(isBlock))
        throw new UsageError("push takes a list with a Float32Array for each channel, all of one length");
      if (step && channels.length !== count)
        throw new UsageError(`The block has ${channels.length} channel(s), but the first one had ${count}`);
      // Refused here, a block leaves no trace in the stream.
      if (!channels.every((channel: Float32Array) => channel.every(Number.isFinite)))
        throw new DataError("The block holds NaN or infinite values");
      return worded(() => {
        step ??= begin((count = channels.length), new (native().Job)(1, shippedModels()));
        return step(count > 1 ? native().interleave([...channels]) : channels[0]!, false);
      });
    },
    end(): Result {
      const rest = worded(() => step?.(NOTHING, true) ?? nothing);
      [step, hasEnded] = [undefined, true];
      return rest;
    },
  };
}

export function calibrationIn(options: Pick<TrackerOptions, "tf" | "onWarning">): Promise<TransferFunctions> {
  const { tf, onWarning } = options ?? {};
  if (typeof tf !== "object" || tf === null)
    throw new UsageError("tf must be the bytes of a tf.npz, or what calibrate gave");
  const resolve = (source: string | TransferFunctions) => resolveTransferFunctions(source, { onWarning });
  return isBytes(tf) ? withFile("The calibration", new Uint8Array(tf), resolve) : resolve(tf);
}

export async function openTracker(options: TrackerOptions & { tf: TransferFunctions }): Promise<Tracker> {
  const settings = checked("track", options);
  const [sampleRate, { interval, sourceType, sources = 1 }] = [
    required(settings, "sampleRate"),
    withDefaults(settings),
  ];
  refuseSeveralNoises(settings);
  const { tf, solver } = await prepareSearch(settings);
  const [several, say] = [channelsFor(tf, settings), warnOnce(settings)];
  const tracking = { name: NAME, sampleRate, interval, sources: trackedCount(sources), signal: sourceType };
  const tracker = await perform(settings, () => new (native().Tracker)(solver, tracking));
  return pushed((channels, job) => {
    const layout = { format: "f32le", sampleRate, channels, headerless: true } as const;
    const channel = typeof settings.channel === "number" ? settings.channel : undefined;
    const decoder = new (native().StreamDecoder)(job, layout, channel, several);
    return (samples, last) => {
      const chosen = decoder.push(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength), last);
      const tracked = now(tracker.push(job, chosen, last));
      if (chosen.length > 0) say(readingWarnings(NAME, { ...decoder.reading, cutOff: false }));
      say(trackerWarnings(NAME, tracked, tf, several));
      if (tracked.otherSound) say([otherSoundWarning(NAME, false)]);
      return linesOf(tracked, settings.scores ? tf : undefined);
    };
  }, []);
}

export async function openDenoiser(options: DenoiserOptions): Promise<Denoiser> {
  const { model, ...others } = options ?? {};
  const settings = checked("enhance", others);
  const [sampleRate, limit, say] = [required(settings, "sampleRate"), settings.limit ?? Infinity, warnOnce(settings)];
  if (model !== undefined && !isBytes(model)) throw new UsageError("model must be the bytes of a model's file");
  const read = (path: string, task = "denoise") => perform(settings, (job) => native().readNetwork(job, path, task));
  const network = await (model ? withFile("The model", new Uint8Array(model), read) : read(modelPath("denoiser")));
  if (!network.delay) throw new UsageError("The model is not causal, so it cleans no stream");
  const gate = settings.gate === false ? undefined : await read(modelPath("gate"), "gate");
  return pushed((microphones, job) => {
    const beaming = { microphones, sampleRate, limit, beam: "mvdr", secondPass: false } as const;
    const denoiser =
      microphones > 1
        ? now(native().prepareArrayDenoiser(job, beaming, network, gate))
        : now(native().prepareDenoiser(job, { rnnoise: false, limit }, sampleRate, network, gate));
    const dereverberator = settings.dereverb ? new (native().Dereverberator)(microphones, sampleRate, true) : undefined;
    return (samples, last) => {
      const dry = dereverberator ? now(dereverberator.push(job, samples, last)) : samples;
      const cleaned = now(denoiser.push(job, dry, last));
      say(faultWarnings(NAME, cleaned.faults));
      return cleaned.samples;
    };
  }, NOTHING);
}
