import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DataError, UsageError } from "../core/errors";
import { type Context, contextOf } from "../core/task";
import { pathOf } from "../core/urls";
import { inWorker } from "../core/worker";
import { csv } from "../files/csv";
import { Outputs, writeJson, writeWhole } from "../files/output";
import { checked, parseSettings, required, warnUnused } from "../options/check";
import { expandGrid, inShard, type SweepCell } from "../options/grid";
import { ACCEPTED, type Options, pick } from "../options/groups";
import type { OptionName, Settings } from "../options/schema";
import { planExperiment } from "./plan";
import { storableSettings, versions } from "./record";
import type { SweepResults } from "./results";
import { writeJobArray } from "./slurm";
import { fingerprint, runStages, warningOnce } from "./stages";

function readCell(path: string): SweepCell | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as SweepCell;
  } catch {
    return undefined;
  }
}

/** A finished cell is a file named after all that it depends on, which is how a sweep resumes and shards merge. */
async function runCell(
  dataRoot: string | undefined,
  output: string,
  base: Settings,
  parameters: Settings,
  context: Context,
): Promise<{ cell: SweepCell; reused: boolean }> {
  try {
    const varied = parseSettings({ ...base, ...parameters }, ACCEPTED.run);
    const settings = { ...varied, ...context };
    const plan = await planExperiment(dataRoot, settings);
    const path = join(output, "cells", `${fingerprint([pick(varied, ACCEPTED.run), plan])}.json`);
    const known = readCell(path);
    if (known) return { cell: { ...known, parameters }, reused: true };
    const { results, ...summary } = (await runStages(plan, settings, join(output, "stages"))).evaluation;
    if (summary.failed === summary.clips) throw new DataError(`No clip could be used. ${results[0]!.error}`);
    writeJson(path, { parameters, ...summary });
    return { cell: { parameters, ...summary }, reused: false };
  } catch (error) {
    if (error instanceof DataError || error instanceof UsageError)
      return { cell: { parameters, error: error.message }, reused: false };
    throw error;
  }
}

export function rank(cells: readonly SweepCell[]): SweepResults["cells"] {
  const done = cells
    .flatMap((cell) => ("error" in cell ? [] : [cell]))
    .toSorted((a, b) => b.accuracy - a.accuracy || a.meanError - b.meanError);
  return [...done.map((cell, index) => ({ ...cell, rank: index + 1 })), ...cells.filter((cell) => "error" in cell)];
}

function rankingTable(cells: SweepResults["cells"]): string {
  const names = Object.keys(cells[0]!.parameters);
  const row = (cell: SweepResults["cells"][number]) => [
    cell.rank,
    ...Object.values(cell.parameters).map((value) => (typeof value === "number" ? value : String(value))),
    ...("error" in cell
      ? [null, null, null, null, null, null, cell.error]
      : [cell.accuracy, ...cell.accuracyInterval, cell.meanError, cell.medianError, cell.clips, null]),
  ];
  return csv([
    ["rank", ...names, "accuracy", "accuracy_low", "accuracy_high", "mean_error", "median_error", "clips", "failure"],
    ...cells.map(row),
  ]);
}

/** An experiment for each combination in `grid`, ranked. Call it again to resume, or to merge shards. */
export async function sweep(data: string | URL | undefined, options: Options<"sweep">): Promise<SweepResults> {
  const settings = checked("sweep", options);
  const dataRoot = pathOf(data) ?? settings.dataRoot;
  if (data !== undefined) warnUnused(settings, ["dataRoot"], "beside DATA");
  const [output, all] = [required(settings, "output"), expandGrid(required(settings, "grid"))];
  new Outputs([]).claimAll(...["results.json", "results.csv"].map((name) => join(output, name)));
  warnUnused(settings, Object.keys(all[0]!) as OptionName[], "outside the grid, which varies it");
  if (settings.slurm)
    return { output, cells: [], reused: 0, script: writeJobArray(dataRoot, output, settings.slurm, settings) };
  const base = { ...pick(settings, ACCEPTED.run), output: undefined, threads: undefined, dataRoot: undefined };
  const context = { ...contextOf(warningOnce(settings)), onProgress: undefined };
  const mine = all.filter((_, index) => inShard(index, settings.shard));
  const outcomes: { cell: SweepCell; reused: boolean }[] = [];
  for (const parameters of mine) {
    settings.onProgress?.({ stage: "sweeping", done: outcomes.length, total: mine.length });
    outcomes.push(await runCell(dataRoot, output, base, parameters, context));
  }
  settings.onProgress?.({ stage: "sweeping", done: mine.length, total: mine.length });
  const results = {
    output,
    cells: rank(outcomes.map(({ cell }) => cell)),
    reused: outcomes.filter(({ reused }) => reused).length,
  };
  if (settings.shard === undefined) {
    writeJson(join(output, "results.json"), {
      dataRoot,
      config: storableSettings(settings),
      versions: versions(),
      cells: results.cells,
    });
    writeWhole(join(output, "results.csv"), rankingTable(results.cells));
    await inWorker("sweepReport", [results], settings.signal);
  }
  return results;
}
