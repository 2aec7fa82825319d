// One run, from its settings to its files.
import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { DataError, messageOf, UsageError } from "../../core/errors";
import type { Alignment, NetworkTraining } from "../../core/results";
import { type Context, threadsOf, warn } from "../../core/task";
import { type Trainer, trainingAddon } from "../../core/training-addon";
import { draw } from "../../figures";
import { outputPath, Outputs } from "../../files/output";
import { readStored } from "../../files/stored";
import { modelPath } from "../../models/shipped";
import { required, warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { warnOfNoGpu } from "../gpu";
import { findCorpus, pathsOf } from "./corpus";
import { networkIn, resume, saveCheckpoint, saveModel, weightsIn, writeHistory } from "./files";
import { bestOf, type Keeper, runLoop } from "./loop";
import { alignmentsOf } from "./ratings";
import { forRatings, helpersOf, networkOf, type NetworkTask, recipeOf, TASKS } from "./recipe";

const USUAL_EPOCHS = 100;
const FEWEST_STEPS = 10;

async function prepare(recipe: object, settings: Settings & Context): Promise<Trainer> {
  const [addon, wantsGpu] = [trainingAddon("Training"), withDefaults(settings).device !== "cpu"];
  let trainer: Trainer;
  try {
    trainer = await addon.prepareTrainer(JSON.stringify(recipe), threadsOf(settings), wantsGpu);
  } catch (error) {
    const [, wrong] = /^(.*) at line 1 column \d+$/.exec(messageOf(error)) ?? [];
    if (wrong) throw new UsageError(`The network is described wrongly: ${wrong}`);
    throw new (/^The (network|loss) /.test(messageOf(error)) ? UsageError : DataError)(messageOf(error));
  }
  if (wantsGpu && !trainer.onGpu) warnOfNoGpu(settings);
  for (const fault of new Set(trainer.takeFaults())) warn(settings, `${fault}; it is left out`);
  return trainer;
}

/** A model is passed on, so it names its data by the last two folders alone. */
function dataNames({ trainingSpeech, trainingNoise, rooms, clean, noisy, pairs, ratings }: Settings): string[] {
  const paths = [trainingSpeech, trainingNoise, rooms, clean, noisy, pairs, ratings]
    .flat()
    .filter((input) => typeof input === "string");
  return paths.map((path) => `${basename(dirname(resolve(path)))}/${basename(resolve(path))}`);
}

export async function trainOne(task: NetworkTask, settings: Settings & Context): Promise<NetworkTraining> {
  const [output, { patience, minutes = Infinity }] = [required(settings, "output"), withDefaults(settings)];
  const { scales, ...corpus } = await findCorpus(task, settings);
  // Listening tests are too small to learn from alone.
  const asked = settings.from ?? (scales && !settings.network ? "shipped" : undefined);
  const from = asked === "shipped" ? modelPath(TASKS[task].shipped) : asked;
  const start = from === undefined ? undefined : await readStored(from, settings);
  if (start) warnUnused(settings, ["preset", "network"], "beside from, whose model has its own layers");
  const layers = start ? networkIn(from!, start, task) : await networkOf(task, settings);
  const recipe = recipeOf(task, scales ? forRatings(layers) : layers, start !== undefined, settings);
  if (!scales && layers.output === "rating") throw new UsageError("A network of ratings is trained on tables of them");

  const beside = (suffix: string): string => outputPath(dirname(output), basename(output), suffix);
  // A run may go on with another length, but with nothing else changed.
  const mark = createHash("sha256")
    .update(JSON.stringify([recipe, corpus, from]))
    .digest("hex")
    .slice(0, 8);
  const { csv = beside("-history.csv"), plot = beside("-history.svg") } = settings;
  const checkpoint = beside(`-checkpoint-${mark}.npz`);
  new Outputs([
    ...pathsOf(corpus),
    from,
    settings.network,
    settings.pairs,
    ...[settings.ratings ?? []].flat(),
  ]).claimAll(output, csv, plot, checkpoint, scales && beside("-alignments.svg"));

  const trainer = await prepare({ ...recipe, ...corpus, ...helpersOf(recipe.network) }, settings);
  if (start) trainer.restore(weightsIn(from!, start, trainer));
  const resumed = await resume(checkpoint, trainer, settings);
  const standing = resumed ?? { steps: 0, seconds: 0, loss: 0, history: [] };
  const resumedAt = resumed?.steps;
  const { network, ...training } = recipe;
  const trainedOn = [...new Set([start?.metadata.trainedOn ?? [], dataNames(settings)].flat())];
  const keeper: Keeper = {
    best(validation) {
      const rated = scales && {
        scale: [scales[0]!.middle, scales[0]!.spread],
        alignments: alignmentsOf(trainer, scales),
      };
      saveModel(output, trainer, task, network, { training, trainedOn, validation, ...rated });
    },
    checkpoint(now) {
      saveCheckpoint(checkpoint, trainer, now);
      writeHistory(csv, now.history);
    },
  };
  const schedule = {
    steps: Math.max(FEWEST_STEPS, Math.round(trainer.seconds() / (recipe.seconds * recipe.batch))),
    epochs: settings.epochs ?? (minutes === Infinity ? USUAL_EPOCHS : Infinity),
    rate: recipe.learningRate,
    minutes,
    patience,
  };
  const stopped = await runLoop(trainer, standing, schedule, keeper, settings);
  const { history } = standing;
  if (history.length === 0) throw new DataError("The loss is not a number from the start; lower its weights");
  if (stopped === "nan")
    warn(settings, `The loss turned NaN at step ${standing.steps}; ${output} holds the best model before that`);
  await draw(plot, "history", history);
  const alignments = scales && ((await readStored(output, settings)).metadata.alignments as Alignment[]);
  const aligned = alignments && { alignments, alignmentsPlot: beside("-alignments.svg") };
  if (aligned) await draw(aligned.alignmentsPlot, "alignments", aligned.alignments);
  rmSync(checkpoint, { force: true });
  const weights = trainer.parameters().reduce((sum, { rows, columns }) => sum + rows * columns, 0);
  return {
    output,
    weights,
    best: bestOf(history),
    stopped,
    history,
    csv,
    plot,
    ...aligned,
    ...(resumedAt && { resumedAt }),
  };
}
