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
import { required } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { warnOfNoGpu } from "../gpu";
import { resume, saveCheckpoint, saveModel, weightsIn, writeHistory } from "./files";
import type { NetworkTask } from "./job";
import { bestOf, type Keeper, runLoop } from "./loop";
import { alignmentsOf } from "./ratings";
import { sequenceJob } from "./sequences";
import { speechJob } from "./speech";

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
function dataNames(settings: Settings): string[] {
  const { trainingSpeech, trainingNoise, rooms, clean, noisy, pairs, ratings, train } = settings;
  const paths = [trainingSpeech, trainingNoise, rooms, clean, noisy, pairs, ratings, train]
    .flat()
    .filter((input) => typeof input === "string");
  return paths.map((path) => `${basename(dirname(resolve(path)))}/${basename(resolve(path))}`);
}

export async function trainOne(task: NetworkTask, settings: Settings & Context): Promise<NetworkTraining> {
  const [output, { patience, minutes = Infinity }] = [required(settings, "output"), withDefaults(settings)];
  const job = task === "sequence" ? await sequenceJob(settings) : await speechJob(task, settings);
  const { model, data, recipe, inputs, start, scales } = job;
  const beside = (suffix: string): string => outputPath(dirname(output), basename(output), suffix);
  // A run may go on with another length, but with nothing else changed.
  const mark = createHash("sha256")
    .update(JSON.stringify([recipe, data, start?.path]))
    .digest("hex")
    .slice(0, 8);
  const { csv = beside("-history.csv"), plot = beside("-history.svg") } = settings;
  const checkpoint = beside(`-checkpoint-${mark}.npz`);
  new Outputs([...inputs, start?.path, settings.network, settings.pairs, ...[settings.ratings ?? []].flat()]).claimAll(
    output,
    csv,
    plot,
    checkpoint,
    scales && beside("-alignments.svg"),
  );

  const trainer = await prepare({ ...recipe, data }, settings);
  if (start) trainer.restore(weightsIn(start.path, start.stored, trainer));
  const resumed = await resume(checkpoint, trainer, settings);
  const standing = resumed ?? { steps: 0, seconds: 0, loss: 0, history: [] };
  const resumedAt = resumed?.steps;
  const trainedOn = [...new Set([start?.stored.metadata.trainedOn ?? [], dataNames(settings)].flat())];
  const keeper: Keeper = {
    best(validation) {
      const rated = scales && {
        scale: [scales[0]!.middle, scales[0]!.spread],
        alignments: alignmentsOf(trainer, scales),
      };
      saveModel(output, trainer, model, { training: recipe, trainedOn, validation, ...rated });
    },
    checkpoint(now) {
      saveCheckpoint(checkpoint, trainer, now);
      writeHistory(csv, now.history);
    },
  };
  const schedule = {
    steps: Math.max(FEWEST_STEPS, Math.round(trainer.examples() / recipe.batch)),
    epochs: settings.epochs ?? (minutes === Infinity ? USUAL_EPOCHS : Infinity),
    rate: recipe.learningRate,
    minutes,
    patience,
    measured: task === "sequence" ? ("accuracy" as const) : ("siSdrGain" as const),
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
