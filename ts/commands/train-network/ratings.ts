// Tables of listeners' ratings, each on a scale of its own.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { DataError } from "../../core/errors";
import type { Alignment } from "../../core/results";
import { mean, rounded } from "../../core/statistics";
import type { Trainer } from "../../core/training-addon";
import { locate, readTable, STRAY_CELLS } from "../../files/table";
import { toNumber } from "../../options/kinds";

export interface Rated {
  path: string;
  /** In units of its table's spread, about its table's mean. */
  rating: { table: number; value: number };
}

export interface Scale {
  name: string;
  middle: number;
  spread: number;
}

const FEWEST_ROWS = 8;
const COLUMNS = {
  audio_path: /^(audio[ _]?path|file|file[ _]?name|(file[ _]?)?path)$/i,
  MOS: /^(mos|mushra|rating)$/i,
};
/** Scores, in units of the first table's spread, at which the functions are reported. */
const SCORES = [-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2];

async function rowsOf(table: string): Promise<{ path: string; value: number }[]> {
  const rows = (await readTable(table, COLUMNS)).flatMap(
    ({ values: [name = "", text = ""], mayBeNote, hasStrayCells, refuse }) => {
      const [path, value] = [locate(table, name), toNumber(text.replace(",", "."))];
      if (mayBeNote && value === undefined) return [];
      if (hasStrayCells) throw refuse(STRAY_CELLS);
      if (name === "" || !existsSync(path))
        throw refuse(name === "" ? "the file is missing" : `${path} does not exist`);
      if (value === undefined || Math.abs(value) > 1e6)
        throw refuse(`the rating of ${name} is "${text}", not a number up to a million`);
      return { path, value };
    },
  );
  if (rows.length < FEWEST_ROWS)
    throw new DataError(`${table} has ${rows.length} rating(s), and training needs ${FEWEST_ROWS}`);
  return rows;
}

function scaleOf(table: string, values: readonly number[]): Scale {
  const middle = mean(values);
  const spread = Math.sqrt(mean(values.map((value) => (value - middle) ** 2)));
  if (spread < 1e-9) throw new DataError(`${table} gives every file the same rating`);
  return { name: basename(table), middle, spread };
}

/** Unless they are aligned, all are taken as one table. */
export async function readRatings(
  tables: readonly string[],
  align: boolean,
): Promise<{ rated: Rated[][]; scales: Scale[] }> {
  const all = await Promise.all(tables.map(rowsOf));
  const scales = (align ? all : [all.flat()]).map((rows, at) =>
    scaleOf(
      tables[at]!,
      rows.map(({ value }) => value),
    ),
  );
  const rated = all.map((rows, at) => {
    const table = align ? at : 0;
    const { middle, spread } = scales[table]!;
    return rows.map(({ path, value }) => ({ path, rating: { table, value: (value - middle) / spread } }));
  });
  return { rated, scales };
}

export function alignmentsOf(trainer: Trainer, scales: readonly Scale[]): Alignment[] {
  const on = ({ middle, spread }: Scale, score: number): number => rounded(middle + spread * score, 3);
  return scales.map((scale, table) => ({
    table: scale.name,
    points: SCORES.map((score) => [on(scales[0]!, score), on(scale, trainer.warped(table, score))]),
  }));
}
