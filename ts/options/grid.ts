import { UsageError } from "../core/errors";
import type { Evaluation } from "../core/results";
import { optionFor, parseValue } from "./check";
import { ACCEPTED } from "./groups";
import type { Grid } from "./families/experiments";
import type { OptionName, Settings } from "./schema";

const MOST_CELLS = 100_000;

const OF_SWEEPS = ACCEPTED.run.filter((name) => !["output", "threads", "dataRoot"].includes(name));

/** Every combination, with the last option changing fastest. */
export function expandGrid(grid: Grid, varied: readonly OptionName[] = OF_SWEEPS): Settings[] {
  let cells: Settings[] = [{}];
  for (const [key, values] of Object.entries(grid)) {
    const name = optionFor(key, varied, "grid: ");
    if (!varied.includes(name)) throw new UsageError(`grid: a sweep cannot vary ${name}`);
    if (name in cells[0]!) throw new UsageError(`grid: ${name} is given twice`);
    if (cells.length * values.length > MOST_CELLS)
      throw new UsageError(`grid has more than the limit of ${MOST_CELLS} cells`);
    const parsed = [...new Set(values.map((value) => parseValue(name, value, `grid: ${key}`)))];
    cells = cells.flatMap((cell) => parsed.map((value) => ({ ...cell, [name]: value })));
  }
  return cells;
}

/** Whether cell `index` belongs to shard `I/N`. Counting shards from 0 or from 1 covers each cell once. */
export function inShard(index: number, shard: string | undefined): boolean {
  const [share = 1, total = 1] = shard?.split("/").map(Number) ?? [];
  return (index + 1) % total === share % total;
}

export function cellName({ parameters }: { parameters: Settings }): string {
  const isRecord = (value: unknown): boolean => typeof value === "object" && !Array.isArray(value);
  return (
    Object.entries(parameters)
      .map(([name, value]) => `${name}=${isRecord(value) ? JSON.stringify(value) : String(value)}`)
      .join(", ") || "the base settings"
  );
}
export type SweepCell = { parameters: Settings } & (Omit<Evaluation, "results"> | { error: string });
