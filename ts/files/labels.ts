import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { DataError, messageOf } from "../core/errors";
import { toNumber } from "../options/kinds";
import { readText } from "./text";

export interface LabelledFile {
  file: string;
  /** One for each talker. */
  angles: number[];
}

interface Row {
  cells: string[];
  line: number;
}

const LARGEST_BYTES = 16 * 1024 * 1024;
const LONGEST_TITLE = 50;
const DELIMITERS = [",", ";", "\t", "|"];
const FILE_COLUMN = /^(file|file[ _]?name|(file[ _]?)?path)$/i;
const ANGLE_COLUMN = /^(angle|azimuth)[ _]*([([]?(°|deg|degrees)[)\]]?)?$/i;

function clean(cell: string): string {
  return cell.replace(/[\u200B\uFEFF]/g, "").trim();
}

function findHeader(path: string, lines: readonly string[]): { index: number; delimiter: string; names: string[] } {
  for (const [index, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = line.split(delimiter).map((name) => clean(name.replace(/["']|^#/g, "")));
      if (names.some((name) => FILE_COLUMN.test(name)) && names.some((name) => ANGLE_COLUMN.test(name)))
        return { index, delimiter, names };
    }
  }
  throw new DataError(`${path} has no header row with the columns file and angle`);
}

/** A table with a `file` and an `angle` column and a row for each talker. Paths are relative to the table. */
export async function readLabels(path: string): Promise<LabelledFile[]> {
  const { parse } = await import("csv-parse/sync");
  const lines = readText(path, LARGEST_BYTES).split("\n");
  const { index, delimiter, names } = findHeader(path, lines.slice(0, LONGEST_TITLE));
  const rows: Row[] = [];
  try {
    // Blank lines stand in for the title and the header, so that messages count lines as an editor does.
    parse("\n".repeat(index + 1) + lines.slice(index + 1).join("\n"), {
      delimiter,
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      on_record: (cells: string[], { lines: line }) => void rows.push({ cells: cells.map(clean), line }),
    });
  } catch (error) {
    throw new DataError(`${path} cannot be read as a table: ${messageOf(error)}`);
  }
  const [fileColumn, angleColumn] = [FILE_COLUMN, ANGLE_COLUMN].map((pattern) => {
    if (names.filter((name) => pattern.test(name)).length > 1)
      throw new DataError(`${path} has the same column twice: ${names.join(", ")}`);
    return names.findIndex((name) => pattern.test(name));
  });
  const labelled = new Map<string, number[]>();
  for (const { cells, line } of rows) {
    const [name = "", text = ""] = [cells[fileColumn!], cells[angleColumn!]];
    const isNote = cells.every((cell) => cell === "") || (cells[0]!.startsWith("#") && toNumber(text) === undefined);
    if (isNote || (FILE_COLUMN.test(name) && ANGLE_COLUMN.test(text))) continue;
    const refuse = (cause: string): DataError => new DataError(`${path}, line ${line}: ${cause}`);
    if (cells.slice(names.length).some((cell) => cell !== ""))
      throw refuse("there are more cells than columns; put quotes round a value with a comma in it");
    // No angle reaches a thousand, so a comma in one is always decimal.
    const angle = toNumber(text.replace(/\s*(°|deg|degrees)$/i, "").replace(",", "."));
    if (name === "") throw refuse("the file is missing");
    if (angle === undefined || Math.abs(angle) > 720)
      throw refuse(`the angle of ${name} is "${text}", not a number of degrees`);
    const file = locate(dirname(path), name);
    labelled.set(file, [...(labelled.get(file) ?? []), angle]);
    if (labelled.get(file)!.length > 8) throw refuse(`${name} has more than the limit of 8 talkers`);
  }
  if (labelled.size === 0) throw new DataError(`${path} has no rows under its header`);
  return [...labelled].map(([file, angles]) => ({ file, angles }));
}

/** Allows for backslashes, for accents stored as macOS stores them, and for the apostrophe that guards a formula. */
function locate(folder: string, name: string): string {
  const slashed = name.replaceAll("\\", "/");
  const spellings = [slashed, name, slashed.normalize("NFC"), slashed.normalize("NFD"), slashed.replace(/^'/, "")];
  const paths = spellings.map((spelling) => (isAbsolute(spelling) ? spelling : join(folder, spelling)));
  return paths.find((candidate) => existsSync(candidate)) ?? paths[0]!;
}
