import { existsSync } from "node:fs";
import { DataError } from "../core/errors";
import { toNumber } from "../options/kinds";
import { locate, readTable, STRAY_CELLS } from "./table";

export interface LabelledFile {
  file: string;
  /** One for each talker. */
  angles: number[];
}

const FILE_COLUMN = /^(file|file[ _]?name|(file[ _]?)?path)$/i;
const ANGLE_COLUMN = /^(angle|azimuth)[ _]*([([]?(°|deg|degrees)[)\]]?)?$/i;
/** What a spreadsheet calls a row of totals. */
const SUMMARY = /^((grand|sub)[ -]?)?(totals?|sum|mean|average|avg|median|count|summe|gesamt)( result)?:?$/i;

/** A table with a `file` and an `angle` column and a row for each talker. Paths are relative to the table. */
export async function readLabels(path: string): Promise<LabelledFile[]> {
  const labelled = new Map<string, number[]>();
  for (const { values, mayBeNote, hasStrayCells, refuse } of await readTable(path, {
    file: FILE_COLUMN,
    angle: ANGLE_COLUMN,
  })) {
    const [name = "", text = ""] = values;
    if (mayBeNote && toNumber(text) === undefined) continue;
    if (SUMMARY.test(name) && !existsSync(locate(path, name))) continue;
    if (hasStrayCells) throw refuse(STRAY_CELLS);
    // No angle reaches a thousand, so a comma in one is always decimal.
    const angle = toNumber(text.replace(/\s*(°|deg|degrees)$/i, "").replace(",", "."));
    if (name === "") throw refuse("the file is missing");
    if (angle === undefined || Math.abs(angle) > 720)
      throw refuse(`the angle of ${name} is "${text}", not a number of degrees`);
    const file = locate(path, name);
    labelled.set(file, [...(labelled.get(file) ?? []), angle]);
    if (labelled.get(file)!.length > 8) throw refuse(`${name} has more than the limit of 8 talkers`);
  }
  if (labelled.size === 0) throw new DataError(`${path} has no rows under its header`);
  return [...labelled].map(([file, angles]) => ({ file, angles }));
}
