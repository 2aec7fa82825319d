import { parse } from "node:path";
import { refuseRepeats } from "../core/angles";
import { DataError } from "../core/errors";
import type { Context } from "../core/task";
import { type Entry, findAudio, isAudio, listFolder } from "./walk";

export interface AngleFiles {
  angle: number;
  /** The folder, or the one file. */
  path: string;
  files: string[];
}

/** A sign needs a separator before it, since `angle-30` could mean either 30 or -30. */
const DEGREES = /^(?:[_ ]+([+-]?))?(\d+(?:[.,]\d+)?) ?(?:°|_?deg)?$/i;

function degreesInName(word: string, name: string): number | undefined {
  const rest = name.trim().toLowerCase().startsWith(word) ? name.trim().slice(word.length) : "";
  const [, sign = "", digits] = DEGREES.exec(rest) ?? [];
  return digits === undefined ? undefined : Number(sign + digits.replace(",", ".")) + 0;
}

export function angleInName(name: string): number | undefined {
  return degreesInName("angle", name);
}

/** The `elevation_*` folders of `root`, lowest first. */
export function findElevationFolders(root: string): { elevation: number; path: string }[] {
  const folders = listFolder(root).filter(({ name, isFolder }) => isFolder && /^elevation.*\d/i.test(name));
  const found = folders.map(({ name, path }) => {
    const elevation = degreesInName("elevation", name);
    if (elevation === undefined || Math.abs(elevation) > 90)
      throw new DataError(`${path} does not name an elevation from -90 to 90, as elevation_20 or elevation_-10 do`);
    return { elevation, path };
  });
  refuseRepeats(
    found.map(({ elevation }) => elevation),
    (first, second) =>
      `${found[first]!.path} and ${found[second]!.path} are the same elevation; merge them or remove one`,
  );
  return found.toSorted((a, b) => a.elevation - b.elevation);
}

/** The `angle_*` folders of `root`, or else its `angle_*` files, by rising angle. Empty if it has neither. */
export function findAngleFiles(root: string, context?: Context): AngleFiles[] {
  const entries = listFolder(root).filter((entry) => /^angle/i.test(entry.name));
  const folders = entries.filter((entry) => entry.isFolder && /\d/.test(entry.name));
  const found = (folders.length > 0 ? folders : entries.filter((entry) => !entry.isFolder && isAudio(entry.path))).map(
    ({ name, path, isFolder }) => {
      const angle = angleInName(isFolder ? name : parse(name).name);
      if (angle === undefined)
        throw new DataError(`${path} does not name an angle as angle_45, angle_-30 or angle_22.5 do`);
      const files = isFolder ? findAudio(path, { context }) : [path];
      if (files.length === 0) throw new DataError(`${path} is empty: it holds no audio files`);
      return { angle, path, files };
    },
  );
  refuseRepeats(
    found.map(({ angle }) => angle),
    (first, second) => `${found[first]!.path} and ${found[second]!.path} are the same angle; merge them or remove one`,
  );
  return found.toSorted((a, b) => a.angle - b.angle);
}

/** Whether `root` has `angle_*` folders, or files that are all named just so. */
export function hasAngleLabels(root: string): boolean {
  const entries = listFolder(root).filter(({ name }) => /^angle.*\d/i.test(name));
  const files = entries.filter((entry) => !entry.isFolder && isAudio(entry.path));
  const isExact = ({ name }: Entry): boolean => angleInName(parse(name).name) !== undefined;
  return entries.some((entry) => entry.isFolder) || (files.length > 1 && files.every(isExact));
}

export function requireAngleFiles(root: string, context?: Context): AngleFiles[] {
  const found = findAngleFiles(root, context);
  if (found.length > 0) return found;
  const inner = listFolder(root).filter(
    (entry) => entry.isFolder && listFolder(entry.path).some(({ name }) => angleInName(name) !== undefined),
  );
  const hint =
    inner.length > 0 ? `, but ${inner.map(({ path }) => path).join(" and ")} ${inner.length > 1 ? "do" : "does"}` : "";
  throw new DataError(`${root} holds no folders named like angle_0, angle_45, …${hint}`);
}
