// Geometries as other tools keep them. What is read here is checked as a geometry in JSON is.
import { DataError } from "../../core/errors";
import { toNumber } from "../../options/kinds";
import { readTable, STRAY_CELLS } from "../table";
import { readText } from "../text";

export interface Unchecked {
  microphones: unknown[][];
  channels?: unknown[];
  of?: number;
}

const LARGEST_BYTES = 256 * 1024;
const A_METRE: Readonly<Record<string, number>> = { m: 1, cm: 100, mm: 1000 };

/** ODAS's libconfig file: each microphone's `mu`, `map`, which counts channels from 1, and `nChannels`. */
export function readOdas(path: string): Unchecked {
  const text = readText(path, LARGEST_BYTES).replace(/"([^"\n]*)"|(?:#|\/\/).*|\/\*[^]*?(?:\*\/|$)/g, "$1");
  const lists = (key: string): string[][] =>
    Array.from(text.matchAll(new RegExp(`\\b${key}\\s*[=:]\\s*[([]([^()[\\]]*)[)\\]]`, "g")), ([, items]) =>
      items!.replace(/,\s*$/, "").split(","),
    );
  const [microphones, [map]] = [lists("mu"), lists("map")];
  if (microphones.length === 0)
    throw new DataError(
      `${path} is no configuration of ODAS, which has a line such as mu = (0.03, 0, 0); for each microphone`,
    );
  if (map && map.length !== microphones.length)
    throw new DataError(`${path} has ${microphones.length} microphones, but ${map.length} channels in its map`);
  const channels = map?.map((channel) => (toNumber(channel) ?? NaN) - 1);
  return { microphones, channels, of: channels && toNumber(/\bnChannels\s*[=:]\s*(\d+)/.exec(text)?.[1]) };
}

/** Acoular's `<MicArray>`, with a `<pos x y z>` for each channel. */
export async function readAcoular(path: string): Promise<Unchecked> {
  const { DOMParser } = await import("linkedom");
  const text = readText(path, LARGEST_BYTES);
  const positions = [...new DOMParser().parseFromString(text, "text/xml").querySelectorAll("pos")];
  if (positions.length === 0)
    throw new DataError(
      `${path} is no geometry of Acoular, which has a <pos x="0.03" y="0" z="0"/> for each microphone`,
    );
  if (!/<\/[^<>]+>\s*(<!--[^<>]*-->\s*)*$/.test(text)) throw new DataError(`${path} is cut off, or is not XML`);
  return {
    microphones: positions.map((pos) => [pos.getAttribute("x"), pos.getAttribute("y"), pos.getAttribute("z") ?? 0]),
  };
}

/** Not a spreadsheet's error, such as #REF!. */
const COMMENT = /#(?![A-Z/0]+[!?]|N\/A).*/;

/** Numbers with spaces between them, which may have decimal commas. */
function isSpaced(line: string): boolean {
  return /\d\s+[-+]?\d/.test(line);
}

function column(axis: string): RegExp {
  return new RegExp(`^${axis}[\\s_([/]*(?:in )?(m|cm|mm)?[)\\]]?$`, "i");
}

/** A row for each microphone: bare numbers in metres, or the columns x, y, z and channel, whose names may state a unit. */
export async function readPositions(path: string): Promise<Unchecked> {
  const lines = readText(path, LARGEST_BYTES).split("\n");
  const filled = lines.map((line) =>
    line
      .replace(COMMENT, "")
      .replace(/"/g, "")
      .replace(/[\s,;]+$/, "")
      .trim(),
  );
  const delimiter = [/;/, /\t/, /,\s+/, /,/].find((mark) =>
    mark.test(filled.findLast((line) => /\d/.test(line)) ?? ""),
  );
  const cells = filled
    .filter((line) => /^(?!```|sep=)./.test(line))
    .map((line) => line.split(isSpaced(line) ? /\s+/ : (delimiter ?? /\s+/)));
  const first = cells.findIndex((row) => row.length > 1 && row.some((cell) => toNumber(cell) !== undefined));
  const hasHeader = cells.slice(0, first).some((row) => row.some((cell) => column("x").test(cell.trim())));
  if (first >= 0 && !hasHeader) return { microphones: cells.slice(first) };

  const [x, y, z] = [column("x"), column("y"), column("z")];
  const rows = await readTable(path, { x, y }, { z, channel: /^(channel|ch)$/i });
  const listed = rows.filter(
    ({ mayBeNote, values }) => !mayBeNote || (values[0]!.startsWith("#") && !COMMENT.test(values[0]!)),
  );
  const microphones = listed.map(({ values, names, hasStrayCells, refuse }) => {
    if (hasStrayCells) throw refuse(STRAY_CELLS);
    const units = [x, y, z].map((axis, index) => axis.exec(names[index]!)?.[1]?.toLowerCase());
    return units.map((unit, index) => {
      const length = names[index] ? toNumber(values[index]) : 0;
      if (length === undefined) throw refuse(`${names[index]} must be a number, not "${values[index]!.slice(0, 40)}"`);
      return length / A_METRE[unit ?? units.find(Boolean) ?? "m"]!;
    });
  });
  return { microphones, channels: listed[0]?.names[3] ? listed.map(({ values }) => values[3]) : undefined };
}
