import { join } from "node:path";
import { analyze } from "../commands/analyze";
import { clipTable } from "../commands/evaluate";
import { factorizeClip } from "../commands/factorize";
import { localize } from "../commands/localize";
import type { Context } from "../core/task";
import { pathOf } from "../core/urls";
import { inWorker } from "../core/worker";
import { holdsJson, identityOf, Outputs, writeJson, writeWhole } from "../files/output";
import { saveDictionary } from "../models/dictionary";
import { shippedDictionary } from "../models/shipped";
import { saveTransferFunctions } from "../models/transfer-functions";
import { checked, required, warnUnused } from "../options/check";
import { ACCEPTED, type Options, pick } from "../options/groups";
import { withDefaults } from "../options/schema";
import { type Plan, planExperiment } from "./plan";
import { storableSettings, versions } from "./record";
import type { Run } from "./report";
import type { ExperimentResults } from "./results";
import { runStages, type StageResults, warningOnce } from "./stages";

/** The first clip that could be used, in detail. */
async function example({ tf, evaluation, solving }: StageResults, context: Context) {
  const clip = evaluation.results.find(({ error }) => !error);
  if (!clip) return undefined;
  const settings = {
    ...pick(solving, ACCEPTED.localize),
    sources: solving.sources ?? clip.angles.length,
    threads: context.threads,
    signal: context.signal,
    onWarning: () => {},
  };
  const localization = await localize(clip.file, { ...settings, tf, scores: true });
  const losses = evaluation.solver === "penalized" ? (await factorizeClip(clip.file, settings)).losses : undefined;
  return { localization, truth: clip.angles, losses };
}

function filesOf({ calibration, speech = [] }: Plan): { calibration: string[]; speech: string[] } {
  const recordings =
    typeof calibration === "string" ? [calibration] : (calibration ?? []).flatMap((direction) => direction.recordings);
  return { calibration: recordings as string[], speech: speech.flat() as string[] };
}

/** Calibrates (or loads `tf`), learns a dictionary if asked, evaluates, and writes everything into `output`. */
export async function run(data: string | URL | undefined, options: Options<"run">): Promise<ExperimentResults> {
  const given = checked("run", options);
  const [dataRoot, output] = [pathOf(data) ?? given.dataRoot, required(given, "output")];
  if (data !== undefined) warnUnused(given, ["dataRoot"], "beside DATA");
  const config = storableSettings({ ...given, dataRoot, output: undefined, seed: withDefaults(given).seed });
  const outputs = new Outputs([dataRoot, given.speechDataRoot, given.tf, given.usm]);
  const place = (name: string): string => outputs.claim(join(output, name));
  // A run may be repeated from its own config.
  const configPath = holdsJson(join(output, "config.json"), config) ? undefined : place("config.json");
  const context = warningOnce(given);
  const settings = { ...given, onWarning: context.onWarning };
  const plan = await planExperiment(dataRoot, settings);
  const done = await runStages(plan, settings);
  const { tf, evaluation } = done;
  const dictionary = done.dictionary ?? (await shippedDictionary("search", settings));
  const files = filesOf(plan);
  const results: ExperimentResults = {
    output,
    dataRoot,
    config: storableSettings(pick(withDefaults({ ...given, solver: evaluation.solver }), ACCEPTED.run)),
    versions: versions(),
    stages: {
      calibration: { angles: [...tf.angles], files: files.calibration, report: tf.report },
      training: {
        atoms: dictionary.W.shape[1],
        shipped: !done.dictionary,
        files: files.speech,
        info: dictionary.training,
      },
      evaluation: { results: evaluation },
    },
    warnings: [...context.warnings],
  };

  // A model that was read from this folder is in its place already.
  const isGiven = (source: unknown, name: string): boolean =>
    typeof source === "string" && identityOf(source) === identityOf(join(output, name));
  if (!isGiven(given.tf, "tf.npz")) await saveTransferFunctions(tf, place("tf.npz"));
  if (!isGiven(given.usm, "usm.npz")) await saveDictionary(dictionary, place("usm.npz"));
  if (configPath) writeJson(configPath, config);
  writeWhole(place("clips.csv"), clipTable(evaluation));
  writeJson(place("results.json"), results);
  const report: Run = {
    results,
    tf,
    dictionary,
    analysis: await analyze(tf, { threads: given.threads }),
    example: await example(done, given),
  };
  await inWorker("runReport", [report], given.signal);
  return results;
}
