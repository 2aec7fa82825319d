// The task `sequence`: a network on CURRENNT's NetCDF files.
import { DataError, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform } from "../../core/task";
import { readDocument } from "../../files/config";
import { readStored } from "../../files/stored";
import { warnUnused } from "../../options/check";
import { SPEECH_TRAINING } from "../../options/groups";
import { type Layer, type SequenceNetwork, tidied } from "../../options/networks";
import { type Settings, withDefaults } from "../../options/schema";
import { fromCurrennt, isCurrennt } from "./currennt";
import { networkIn } from "./files";
import type { Job } from "./job";

/** Of what `crates/sequences` computes. */
const FEATURES = { version: 1 };
/** The noise was chosen on a validation split, by `scripts/measure/sequences.py input_noise`. */
const USUAL = { learningRate: 4e-3, classNoise: 1 };
/** network.jsn may hold the weights of a trained network. */
const LARGEST_BYTES = 64 << 20;

function usualObjective({ labels }: Native.SequenceFacts): NonNullable<SequenceNetwork["objective"]> {
  return labels.length === 0 ? "sse" : labels.length === 2 ? "binary_classification" : "multiclass_classification";
}

function usualLayers({ labels, targets }: Native.SequenceFacts): Layer[] {
  const last: Partial<Layer> =
    labels.length === 0
      ? { units: targets }
      : labels.length === 2
        ? { units: 1, activation: "sigmoid" }
        : { units: labels.length, activation: "softmax" };
  return [
    { type: "lstm", units: 64, bidirectional: true },
    { type: "lstm", units: 64, bidirectional: true },
    { type: "dense", ...last },
  ];
}

async function designOf(facts: Native.SequenceFacts, settings: Settings & Context): Promise<object> {
  const { network, inputLeftContext: before, inputRightContext: after, outputTimeLag: lag } = withDefaults(settings);
  const name = typeof network === "string" ? network : "The network";
  const given = typeof network === "string" ? await readDocument(network, UsageError, LARGEST_BYTES) : network;
  const features = facts.inputScale.means.length;
  const own = isCurrennt(given)
    ? fromCurrennt(name, given, [features, features * (before + 1 + after)], settings)
    : given === undefined
      ? { layers: usualLayers(facts) }
      : tidied<SequenceNetwork>(given);
  if (!Array.isArray(own?.layers)) throw new UsageError(`${name} has no list of layers`);
  const { objective = usualObjective(facts) } = own;
  const classifies = objective.endsWith("classification");
  const { labels, targets, inputScale, outputScale } = facts;
  if (classifies !== labels.length > 0)
    throw new UsageError(
      `${name} has the objective ${objective}, but ${settings.train} has ${classifies ? "no " : ""}classes`,
    );
  const isPaired = objective === "weightedsse" || objective === "wf";
  const outputs = objective === "binary_classification" ? 1 : labels.length || Math.ceil(targets / (isPaired ? 2 : 1));
  return { ...own, objective, context: [before, after], lag, outputs, inputScale, outputScale, labels };
}

export async function sequenceJob(settings: Settings & Context): Promise<Job> {
  const { train, validation, from, validationShare, truncateSeq, batch, seed } = withDefaults(settings);
  if (train === undefined) throw new UsageError("Give the data for sequence as --train, a NetCDF file");
  if (from === "shipped") throw new UsageError("No model ships for the task sequence");
  warnUnused(settings, SPEECH_TRAINING, "on the task sequence");
  if (validation) warnUnused(settings, ["validationShare"], "beside validation");
  const facts = await perform(settings, (job) => native().describeSequences(job, train));
  if (facts.targets === 0) throw new DataError(`${train} has neither targetClasses nor targetPatterns to learn`);
  const start = from === undefined ? undefined : { path: from, stored: await readStored(from, settings) };
  if (start)
    warnUnused(
      settings,
      ["network", "inputLeftContext", "inputRightContext", "outputTimeLag"],
      "beside from, whose model has its own",
    );
  const network = start ? networkIn<object>(start.path, start.stored, "sequence") : await designOf(facts, settings);
  const recipe = {
    learningRate: settings.learningRate ?? USUAL.learningRate,
    batch,
    inputNoise: settings.inputNoise ?? (facts.labels.length > 0 ? USUAL.classNoise : 0),
    truncateSeq,
    seed,
  };
  return {
    model: { task: "sequence", features: FEATURES, network },
    data: { sequences: { network, training: train, validation, validationShare, truncate: truncateSeq } },
    recipe,
    inputs: [train, validation ?? []].flat(),
    start,
  };
}
