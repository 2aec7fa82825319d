import { createHash } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { calibrateForBand } from "../commands/calibrate";
import { findAudio, isFolder } from "../files/walk";
import { evaluateDataset } from "../commands/evaluate";
import { solverName } from "../commands/solver";
import { train } from "../commands/train";
import type { Dictionary, TransferFunctions } from "../core/data";
import { VERSION } from "../core/package";
import type { Evaluation } from "../core/results";
import { type Context, contextOf, warn } from "../core/task";
import { resolveDictionary } from "../models/dictionary";
import { resolveTransferFunctions } from "../models/transfer-functions";
import { ACCEPTED, pick, STFT } from "../options/groups";
import type { Settings } from "../options/schema";
import type { Plan } from "./plan";

export interface StageResults {
  tf: TransferFunctions;
  /** Absent for the one that ships. */
  dictionary?: Dictionary;
  evaluation: Evaluation;
  /** What the solver was given. */
  solving: Settings;
}

const COMMON = ["freqMin", "freqMax", "channel", "sampleRate"] as const;

/** Changes when the settings do, or any file that they name. */
export function fingerprint(value: unknown): string {
  const stamp = (_: string, item: unknown): unknown => {
    const stats = typeof item === "string" && existsSync(item) ? statSync(item) : undefined;
    return stats?.isFile()
      ? `${stats.size} ${stats.mtimeMs} ${resolve(item as string)}`
      : stats
        ? resolve(item as string)
        : item;
  };
  return createHash("sha256")
    .update(JSON.stringify([VERSION, value], stamp))
    .digest("hex")
    .slice(0, 16);
}

/** With a `cache` folder, a stage is made once for the inputs that it depends on, and then read from there. */
async function stage<T>(
  cache: string | undefined,
  name: string,
  inputs: unknown,
  make: (output?: string) => Promise<T>,
  load: (path: string) => Promise<T>,
): Promise<T> {
  const path = cache && join(cache, `${name}-${fingerprint(inputs)}.npz`);
  return path && existsSync(path) ? load(path) : make(path);
}

export async function calibrationStage(
  { calibration }: Plan,
  settings: Settings & Context,
  cache?: string,
): Promise<TransferFunctions> {
  if (!calibration) return resolveTransferFunctions(settings.tf!, settings);
  // Unless the toolkit's method is asked for, the band and the STFT are the solver's affair.
  const method = pick(settings, ["tfMethod", "referenceAngle", "use90degReference", "applyContrastEnhancement"]);
  const view = Object.keys(method).length > 0 ? pick(settings, [...COMMON, ...STFT]) : {};
  const options = {
    ...pick(settings, ["played", "timePooling", "ear", "elevations", "angles", "channel", "sampleRate"]),
    ...(typeof calibration === "string" && pick(settings, ["reference", "nFilesPerAngle"])),
    ...method,
    ...view,
    selfTest: cache === undefined,
  };
  const make = (output?: string) =>
    calibrateForBand(
      calibration,
      { ...options, ...contextOf(settings), output },
      pick(settings, ["freqMin", "freqMax"]),
    );
  const files = typeof calibration === "string" && isFolder(calibration) ? findAudio(calibration) : calibration;
  return stage<TransferFunctions>(cache, "tf", [files, options], make, (path) =>
    resolveTransferFunctions(path, settings),
  );
}

async function dictionaryStage(
  { speech }: Plan,
  settings: Settings & Context,
  cache?: string,
): Promise<Dictionary | undefined> {
  if (!speech) return settings.usm === undefined ? undefined : resolveDictionary(settings.usm, settings);
  const learning = pick(settings, [
    "atoms",
    "nAtomsPerSpeaker",
    "usmSparsityWeight",
    "usmMaxIter",
    "betas",
    "beta",
    "tolerance",
    "seed",
    ...COMMON,
    ...STFT,
  ]);
  if (typeof learning.channel !== "number") delete learning.channel;
  const options = { ...learning, solver: solverName(settings) };
  const make = (output?: string) => train(speech, { ...options, ...contextOf(settings), output });
  return stage(cache, "usm", [speech, options], make, (path) => resolveDictionary(path, settings));
}

export async function runStages(plan: Plan, settings: Settings & Context, cache?: string): Promise<StageResults> {
  const tf = await calibrationStage(plan, settings, cache);
  const dictionary = await dictionaryStage(plan, settings, cache);
  const solving: Settings = { ...pick(settings, ACCEPTED.evaluate), tf, usm: dictionary };
  // What learning has used must not be reported as unused by the search solver.
  if (plan.speech && solverName(settings) === "search")
    for (const name of [...STFT, "beta", "tolerance"] as const) delete solving[name];
  return {
    tf,
    dictionary,
    solving,
    evaluation: await evaluateDataset(plan.test, { ...solving, ...contextOf(settings) }),
  };
}

/** The same context, in which each warning is given once. */
export function warningOnce(context: Context): Context & { warnings: Set<string> } {
  const warnings = new Set<string>();
  const onWarning = (message: string): void => {
    if (!warnings.has(message)) warn(context, message);
    warnings.add(message);
  };
  return { ...contextOf(context), onWarning, warnings };
}
