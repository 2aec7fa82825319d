import { UsageError } from "../../core/errors";
import type { NetworkTraining } from "../../core/results";
import { checked, required } from "../../options/check";
import type { Options } from "../../options/groups";
import type { Grid } from "../../options/families/experiments";
import type { Settings } from "../../options/schema";
import { compare, type NetworkComparison } from "./compare";
import { type NetworkTask, TASKS } from "./job";
import { trainOne } from "./run";

/** These three go by the names of their flags too, which other commands have for other kinds of value. */
type TrainingOptions = Options<"trainNetwork"> & {
  speech?: Settings["trainingSpeech"];
  noise?: Settings["trainingNoise"];
  snr?: Settings["trainingSnr"];
};

/** With a `grid`, `output` is a folder with a model for each cell. */
export function trainNetwork(task: NetworkTask, options: TrainingOptions & { grid: Grid }): Promise<NetworkComparison>;
/** Trains a network, and keeps its best state in `output`. After a stop, the same call goes on. */
export function trainNetwork(task: NetworkTask, options: TrainingOptions): Promise<NetworkTraining>;
export async function trainNetwork(
  task: NetworkTask,
  options: TrainingOptions,
): Promise<NetworkTraining | NetworkComparison> {
  if (!TASKS.includes(task))
    throw new UsageError(`The task must be one of ${TASKS.join(", ")}, not ${String(task).slice(0, 40)}`);
  const settings = checked("trainNetwork", options);
  required(settings, "output");
  return settings.grid ? compare(task, settings) : trainOne(task, settings);
}
