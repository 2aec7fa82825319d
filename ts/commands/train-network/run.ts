// One run, from its settings to its files.
import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { DataError, messageOf, UsageError } from "../../core/errors";
import type { NetworkTraining } from "../../core/results";
import { type Context, threadsOf, warn } from "../../core/task";
import { type Trainer, trainingAddon } from "../../core/training-addon";
import { readDocument } from "../../files/config";
import { outputPath, Outputs } from "../../files/output";
import { readStored } from "../../files/stored";
import { modelPath } from "../../models/shipped";
import { required, warnUnused } from "../../options/check";
import { type Network, tidied } from "../../options/networks";
import { type Settings, withDefaults } from "../../options/schema";
import { warnOfNoGpu } from "../gpu";
import { type Corpus, pathsOf } from "./corpus";
import { drawHistory, networkIn, resume, saveCheckpoint, saveModel, weightsIn, writeHistory } from "./files";
import { bestOf, type Keeper, runLoop } from "./loop";
import { PRESETS, USUAL_LOSS } from "./presets";

/** A trained model needs smaller steps, and is meant to learn the very noise that it is given. */
const FRESH = { learningRate: 4e-3, variety: 1 };
const TUNED = { learningRate: 1e-3, variety: 0.2 };
const USUAL_EPOCHS = 100;
const FEWEST_STEPS = 10;

async function networkOf(settings: Settings & Context): Promise<Network> {
  const { network, preset } = withDefaults(settings);
  if (network === undefined) return PRESETS[preset];
  warnUnused(settings, ["preset"], "beside network");
  return tidied(typeof network === "string" ? await readDocument(network, UsageError) : network);
}

/** What decides each step, as the addon takes it. */
function recipeOf(network: Network, settings: Settings & Context) {
  const usual = settings.from === undefined ? FRESH : TUNED;
  const { loss = USUAL_LOSS, noiseWeight, shapeWeight, seconds, batch, inputNoise, seed } = withDefaults(settings);
  const isGate = network?.output === "gate";
  if (isGate) warnUnused(settings, ["loss"], "on a gate, which is a classifier");
  if (!loss.components) warnUnused(settings, ["noiseWeight", "shapeWeight"], "without the components loss");
  if (noiseWeight + shapeWeight > 1) throw new UsageError("noiseWeight and shapeWeight must sum to 1 or less");
  if (seconds > 30) throw new UsageError("seconds must be 30 or less for training");
  const snr = [settings.trainingSnr ?? (isGate ? [-5, 25] : [-5, 18])].flat();
  return {
    network,
    loss: { weights: loss, shares: [noiseWeight, shapeWeight] },
    mixing: {
      snr: [snr[0], snr.at(-1)],
      variety: settings.variety ?? usual.variety,
      ...(isGate ? { cleanShare: 0.35, onsetShare: 0.6 } : { cleanShare: 0.04, onsetShare: 0.05 }),
    },
    learningRate: settings.learningRate ?? usual.learningRate,
    seconds,
    batch,
    inputNoise,
    seed,
  };
}

async function prepare(recipe: object, settings: Settings & Context): Promise<Trainer> {
  const [addon, wantsGpu] = [trainingAddon(), withDefaults(settings).device !== "cpu"];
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
function dataNames({ trainingSpeech, trainingNoise, rooms, clean, noisy, pairs }: Settings): string[] {
  const paths = [trainingSpeech, trainingNoise, rooms, clean, noisy, pairs]
    .flat()
    .filter((own) => typeof own === "string");
  return paths.map((path) => `${basename(dirname(resolve(path)))}/${basename(resolve(path))}`);
}

export async function trainOne(corpus: Corpus, settings: Settings & Context): Promise<NetworkTraining> {
  const [output, { patience, minutes = Infinity }] = [required(settings, "output"), withDefaults(settings)];
  const from = settings.from === "shipped" ? modelPath("denoiser") : settings.from;
  const start = from === undefined ? undefined : await readStored(from, settings);
  if (start) warnUnused(settings, ["preset", "network"], "beside from, whose model has its own layers");
  const recipe = recipeOf(start ? networkIn(from!, start) : await networkOf(settings), settings);

  const beside = (suffix: string): string => outputPath(dirname(output), basename(output), suffix);
  // A run may go on with another length, but with nothing else changed.
  const mark = createHash("sha256")
    .update(JSON.stringify([recipe, corpus, from]))
    .digest("hex")
    .slice(0, 8);
  const { csv = beside("-history.csv"), plot = beside("-history.svg") } = settings;
  const checkpoint = beside(`-checkpoint-${mark}.npz`);
  new Outputs([...pathsOf(corpus), from, settings.network, settings.pairs]).claimAll(output, csv, plot, checkpoint);

  const trainer = await prepare({ ...recipe, ...corpus }, settings);
  if (start) trainer.restore(weightsIn(from!, start, trainer));
  const resumed = await resume(checkpoint, trainer, settings);
  const standing = resumed ?? { steps: 0, seconds: 0, loss: 0, history: [] };
  const resumedAt = resumed?.steps;
  const { network, ...training } = recipe;
  const trainedOn = [...new Set([start?.metadata.trainedOn ?? [], dataNames(settings)].flat())];
  const keeper: Keeper = {
    best: (validation) => saveModel(output, trainer, network, { training, trainedOn, validation }),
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
  await drawHistory(plot, history);
  rmSync(checkpoint, { force: true });
  const weights = trainer.state().length / 3;
  return { output, weights, best: bestOf(history), stopped, history, csv, plot, ...(resumedAt && { resumedAt }) };
}
