// A run for each cell of a grid, in a folder.
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DataError, UsageError } from "../../core/errors";
import type { NetworkTraining } from "../../core/results";
import { type Context, contextOf } from "../../core/task";
import { csv } from "../../files/csv";
import { writeJson, writeWhole } from "../../files/output";
import { required, warnUnused } from "../../options/check";
import { cellName, expandGrid } from "../../options/grid";
import { ACCEPTED, pick } from "../../options/groups";
import type { Settings } from "../../options/schema";
import type { NetworkTask } from "./job";
import { trainOne } from "./run";

export type TrainedCell = { parameters: Settings } & ((NetworkTraining & { rank: number }) | { error: string });

export interface NetworkComparison {
  output: string;
  /** Best first: by the gain in SI-SDR or by the accuracy, since losses of two kinds cannot be compared, and else by the loss. */
  cells: TrainedCell[];
}

const VARIED = ACCEPTED.trainNetwork.filter((name) => !["output", "threads", "grid", "csv", "plot"].includes(name));

/** A finished cell is a file named after its settings, which is how a comparison goes on. */
async function runCell(
  task: NetworkTask,
  folder: string,
  settings: Settings,
  context: Context,
): Promise<NetworkTraining> {
  const stem = join(
    folder,
    createHash("sha256")
      .update(JSON.stringify([task, settings]))
      .digest("hex")
      .slice(0, 8),
  );
  if (existsSync(`${stem}.json`) && existsSync(`${stem}.npz`))
    return JSON.parse(readFileSync(`${stem}.json`, "utf8")) as NetworkTraining;
  const varied = { ...settings, ...context, output: `${stem}.npz` };
  const result = await trainOne(task, varied);
  writeJson(`${stem}.json`, result);
  return result;
}

export async function compare(task: NetworkTask, settings: Settings & Context): Promise<NetworkComparison> {
  const output = required(settings, "output");
  warnUnused(settings, ["csv", "plot"], "with a grid, where each cell has its own");
  const [done, failed] = [[] as (NetworkTraining & { parameters: Settings })[], [] as TrainedCell[]];
  for (const parameters of expandGrid(required(settings, "grid"), VARIED)) {
    try {
      const varied = pick({ ...settings, ...parameters }, VARIED);
      done.push({ parameters, ...(await runCell(task, output, varied, contextOf(settings))) });
    } catch (error) {
      if (!(error instanceof DataError || error instanceof UsageError)) throw error;
      failed.push({ parameters, error: error.message });
    }
  }
  const merit = ({ best }: NetworkTraining): number => best.siSdrGain ?? best.accuracy ?? -best.validationLoss;
  const ranked = done.toSorted((a, b) => merit(b) - merit(a)).map((cell, index) => ({ rank: index + 1, ...cell }));
  const cells = [...ranked, ...failed];
  const row = (cell: TrainedCell) =>
    "error" in cell
      ? [null, cellName(cell), null, null, null, null, cell.error]
      : [cell.rank, cellName(cell), cell.best.siSdrGain, cell.best.validationLoss, cell.weights, cell.output, null];
  const header = ["rank", "settings", "siSdrGain", "validationLoss", "weights", "model", "error"];
  writeWhole(join(output, "results.csv"), csv([header, ...cells.map(row)]));
  return { output, cells };
}
