import { microphonesOf } from "../audio/microphones";
import { nameOf, sourceOf } from "../audio/source";
import { angularDistance } from "../core/angles";
import type { Dictionary, TransferFunctions } from "../core/data";
import { UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, perform, warn } from "../core/task";
import { atomsOf, resolveDictionary } from "../models/dictionary";
import { shippedDictionary } from "../models/shipped";
import { columnsOf, resolveTransferFunctions, toNative } from "../models/transfer-functions";
import { required, warnUnused } from "../options/check";
import { PENALTIES, pick, STFT } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";
import { bandOf, transformOf } from "../options/transform";
import { relayToGpu } from "./gpu";

/** `weights` has one column. Only the toolkit's classes set it. */
export type SolverSettings = Settings & Context & { weights?: Native.Columns };

export interface Solver {
  name: "search" | "penalized";
  tf: TransferFunctions;
  /** The channels that it takes, if more than one. */
  several?: Native.Several;
  localize(job: Native.Job, requests: Native.Clip[], scores: boolean): Promise<Native.Outcome[]>;
}

/** How many talkers `auto` looks for. */
const MOST_COUNTED = 3;
const PENALIZED_WINDOW = 1024;

export function solverName({ solver, lambdaGroup, gammaSparse }: Settings): Solver["name"] {
  return solver ?? (lambdaGroup !== undefined || gammaSparse !== undefined ? "penalized" : "search");
}

export function warnOfDevice(settings: Settings & Context): void {
  if (settings.device && settings.device !== "cpu" && solverName(settings) === "search")
    warn(settings, `device is ${settings.device}, but everything runs on the CPU`);
}

export function countOf(sources: number | "auto"): Native.Count {
  return { sources: sources === "auto" ? MOST_COUNTED : sources, auto: sources === "auto" };
}

/** The recording of the device's own noise, with the same channels as the others. */
function noiseOf({ array }: TransferFunctions, settings: Settings): Native.AudioSource | undefined {
  const { noise } = settings;
  if (noise === undefined) return undefined;
  const name = typeof noise === "string" ? nameOf(noise) : "The noise";
  return { ...sourceOf(noise, settings, name), several: microphonesOf(array, settings) };
}

function prepare(
  tf: TransferFunctions,
  dictionary: Dictionary,
  settings: SolverSettings,
  penalized?: Native.PenalizedOptions,
  relay?: (problem: Native.Problem) => void,
): Promise<Native.Solver> {
  const options = {
    name: typeof settings.tf === "string" ? settings.tf : "The calibration",
    dictionary: atomsOf(dictionary),
    band: bandOf(settings),
    weights: settings.weights,
    noise: penalized ? undefined : noiseOf(tf, settings),
    // The option's check has made any form of it a list of sectors.
    ignored: (settings.ignore ?? []) as unknown as number[][],
    penalized,
  };
  return perform(settings, (job) => native().prepareSolver(job, toNative(tf), options, relay));
}

/** The last solver of each calibration that was given as an object, so that calling clip by clip stays quick. */
const prepared = new WeakMap<object, { key: unknown[]; solver: Native.Solver }>();

export async function prepareSearch(
  settings: SolverSettings,
): Promise<{ tf: TransferFunctions; solver: Native.Solver }> {
  const source = required(settings, "tf");
  const { usm, noise, freqMin, freqMax, weights, ignore, channel } = settings;
  const key = [usm, noise, freqMin, freqMax, weights, String(ignore), noise && String(channel)];
  const hasFile = [usm, noise].some((given) => typeof given === "string");
  const known = typeof source === "object" && !hasFile ? prepared.get(source) : undefined;
  if (known?.key.every((part, index) => part === key[index]))
    return { tf: source as TransferFunctions, solver: known.solver };

  const [tf, dictionary] = await Promise.all([
    resolveTransferFunctions(source, settings),
    settings.usm ? resolveDictionary(settings.usm, settings) : shippedDictionary("search", settings),
  ]);
  const solver = await prepare(tf, dictionary, settings);
  if (!tf.array) warnOfNarrowDictionary(tf, dictionary, settings);
  else if (tf.array.microphones) warnUnused(settings, ["usm"], "on bare microphones, which need no dictionary");
  prepared.set(tf, { key, solver });
  return { tf, solver };
}

function warnOfNarrowDictionary(tf: TransferFunctions, { freqs }: Dictionary, settings: SolverSettings): void {
  const asked = bandOf(settings);
  const [low, high] = [Math.max(asked.low, tf.freqs[0]!), Math.min(asked.high, tf.freqs.at(-1)!, 8000)];
  if (freqs[0]! > low + 300 || freqs.at(-1)! < high - 300) {
    warn(
      settings,
      `The dictionary covers only ${freqs[0]} to ${freqs.at(-1)} Hz of the calibration's ${low} to ${high} Hz; the band that both have is used`,
    );
  }
}

export async function preparePenalized(
  settings: SolverSettings,
): Promise<{ tf: TransferFunctions; solver: Native.Solver }> {
  const tf = await resolveTransferFunctions(required(settings, "tf"), settings);
  if (tf.array)
    throw new UsageError(
      "The penalized solver takes one microphone, but the calibration is of an array; use the search solver",
    );
  const given = settings.usm ? await resolveDictionary(settings.usm, settings) : undefined;
  const dictionary = given ?? (await shippedDictionary("search", settings));
  if (tf.heights) warn(settings, "The penalized solver uses only the lowest of the calibration's elevations");
  if (!given && native().isRelative(columnsOf(tf))) {
    warn(
      settings,
      "H is relative to one direction or to the mean, so the penalized solver needs a dictionary learned through the same device",
    );
  }
  const window = given ? Math.round((given.nFft * tf.sampleRate) / given.sampleRate) : PENALIZED_WINDOW;
  const transform = transformOf({ ...settings, sampleRate: tf.sampleRate }, window);
  const isWide = (freqs: readonly number[]): boolean => freqs.at(-1)! - freqs[0]! > 6000;
  if (
    settings.freqMin === undefined &&
    settings.freqMax === undefined &&
    isWide(tf.freqs) &&
    isWide(dictionary.freqs)
  ) {
    transform.band = native().usefulBand(columnsOf(tf));
  } else warnOfNarrowDictionary(tf, dictionary, settings);
  const penalties = pick(withDefaults(settings), PENALTIES) as Native.Penalties;
  const relay = solverName(settings) === "penalized" ? await relayToGpu(penalties, settings) : undefined;
  return { tf, solver: await prepare(tf, dictionary, settings, { transform, penalties }, relay) };
}

/** The channels that the calibration's solver takes, if more than one. */
export function channelsFor({ array }: TransferFunctions, settings: Settings & Context): Native.Several | undefined {
  if (array && typeof settings.channel === "number")
    warnUnused(settings, ["channel"], "with an array's calibration, which uses all its microphones");
  const several = microphonesOf(array, settings);
  if (array?.playback && !several?.playback)
    warn(settings, "channel lists other microphones than the calibration's, so its playback channel is not used");
  return several;
}

export function requireCalibrated(angles: readonly number[], tf: TransferFunctions): void {
  const uncovered = angles.find((angle) =>
    (tf.heights ?? tf).angles.every((calibrated) => angularDistance(calibrated, angle) > 10),
  );
  if (uncovered !== undefined)
    throw new UsageError(`angle is ${uncovered}°, but nothing within 10° of that is calibrated`);
}

export function refuseSeveralNoises({ sourceType, sources }: Settings): void {
  if (sourceType === "noise" && typeof sources === "number" && sources > 1) {
    throw new UsageError("sourceType noise finds one source, so sources must be 1 or auto");
  }
}

export function warnIfImplied(settings: SolverSettings): void {
  if (settings.solver !== undefined) return;
  warn(
    settings,
    "lambdaGroup or gammaSparse selects the penalized solver. The default solver is usually far more accurate: for it, pass --solver search and leave freqMin and freqMax out",
  );
}

export async function prepareSolver(settings: SolverSettings): Promise<Solver> {
  const name = solverName(settings);
  if (name === "search") {
    refuseSeveralNoises(settings);
    warnOfDevice(settings);
    warnUnused(settings, [...STFT, ...PENALTIES], "on the search solver; set solver to penalized for that");
  } else {
    warnIfImplied(settings);
    warnUnused(settings, ["sourceType", "noise"], "on the penalized solver, which goes by its dictionary");
  }
  const { tf, solver } = await (name === "search" ? prepareSearch : preparePenalized)(settings);
  const sourceType = (name === "search" && settings.sourceType) || "speech";
  const several = channelsFor(tf, settings);
  return { name, tf, several, localize: (job, requests, scores) => solver.localize(job, requests, sourceType, scores) };
}
