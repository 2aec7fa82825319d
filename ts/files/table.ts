// Tables as spreadsheets and scripts write them.
import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { DataError, messageOf } from "../core/errors";
import { readText } from "./text";

export interface Row {
  /** Of the columns that were asked for. */
  values: string[];
  /** The header's names for them, empty for an optional one that it lacks. */
  names: string[];
  /** It starts with #. */
  mayBeNote: boolean;
  hasStrayCells: boolean;
  refuse(cause: string): DataError;
}

const LARGEST_BYTES = 16 * 1024 * 1024;
const LONGEST_TITLE = 50;
const DELIMITERS = [",", ";", "\t", "|"];
export const STRAY_CELLS = "there are more cells than columns; put quotes round a value with a comma in it";

function clean(cell: string): string {
  return cell.replace(/[\u200B\uFEFF]/g, "").trim();
}

type Columns = Readonly<Record<string, RegExp>>;

function findHeader(path: string, lines: readonly string[], columns: Columns) {
  for (const [index, line] of lines.entries()) {
    for (const delimiter of DELIMITERS) {
      const names = line.split(delimiter).map((name) => clean(name.replace(/["']|^#/g, "")));
      if (Object.values(columns).every((pattern) => names.some((name) => pattern.test(name))))
        return { index, delimiter, names };
    }
  }
  throw new DataError(`${path} has no header row with the columns ${Object.keys(columns).join(" and ")}`);
}

/** The rows under the header, but for empty ones and repeats of it. */
export async function readTable(path: string, columns: Columns, optional: Columns = {}): Promise<Row[]> {
  const { parse } = await import("csv-parse/sync");
  const [lines, patterns] = [readText(path, LARGEST_BYTES).split("\n"), Object.values({ ...columns, ...optional })];
  const { index, delimiter, names } = findHeader(path, lines.slice(0, LONGEST_TITLE), columns);
  const indices = patterns.map((pattern) => {
    if (names.filter((name) => pattern.test(name)).length > 1)
      throw new DataError(`${path} has the same column twice: ${names.join(", ")}`);
    return names.findIndex((name) => pattern.test(name));
  });
  const rows: Row[] = [];
  const add = (cells: string[], line: number): void => {
    const values = indices.map((index) => cells[index] ?? "");
    if (
      cells.every((cell) => cell === "") ||
      values.every((value, at) => indices[at]! < 0 || patterns[at]!.test(value))
    )
      return;
    rows.push({
      values,
      names: indices.map((index) => names[index] ?? ""),
      mayBeNote: cells[0]!.startsWith("#"),
      hasStrayCells: cells.slice(names.length).some((cell) => cell !== ""),
      refuse: (cause) => new DataError(`${path}, line ${line}: ${cause}`),
    });
  };
  try {
    // Blank lines stand in for the title and the header, so that messages count lines as an editor does.
    parse("\n".repeat(index + 1) + lines.slice(index + 1).join("\n"), {
      delimiter,
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      on_record: (cells: string[], { lines: line }) => void add(cells.map(clean), line),
    });
  } catch (error) {
    throw new DataError(`${path} cannot be read as a table: ${messageOf(error)}`);
  }
  return rows;
}

/**
 * A file that a table names, relative to it. Allows for backslashes, for accents stored as macOS stores them, and for
 * the apostrophe that guards a formula.
 */
export function locate(table: string, name: string): string {
  const slashed = name.replaceAll("\\", "/");
  const spellings = [slashed, name, slashed.normalize("NFC"), slashed.normalize("NFD"), slashed.replace(/^'/, "")];
  const paths = spellings.map((spelling) => (isAbsolute(spelling) ? spelling : join(dirname(table), spelling)));
  return paths.find((candidate) => existsSync(candidate)) ?? paths[0]!;
}
