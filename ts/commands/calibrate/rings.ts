// What a folder of recordings holds: for each elevation, a file for each angle, or one take of them all.
import { parse } from "node:path";
import type { AudioInput } from "../../core/data";
import { DataError } from "../../core/errors";
import { type Context, warn } from "../../core/task";
import {
  type AngleFiles,
  findAngleFiles,
  findElevationFolders,
  hasAngleLabels,
  requireAngleFiles,
} from "../../files/angle-folders";
import { anglesOfTakes } from "../../files/angle-names";
import { identityOf } from "../../files/output";
import { isAudio, listFolder } from "../../files/walk";
import type { Settings } from "../../options/schema";

export type Ring = { elevation?: number } & ({ angles: AngleFiles[] } | { take: AudioInput; reference?: AudioInput });

function ringIn(folder: string, settings: Settings & Context): Ring {
  const played = typeof settings.reference === "string" ? identityOf(settings.reference) : undefined;
  const loose = listFolder(folder)
    .filter(({ path, isFolder }) => !isFolder && isAudio(path) && identityOf(path) !== played)
    .map(({ path }) => path);
  const numbered = loose.filter((path) => /\d/.test(parse(path).name));
  const isLabelled = hasAngleLabels(folder);
  if (!isLabelled && loose.length === 1) return { take: loose[0]! };
  const angles =
    isLabelled || numbered.length === 0 ? requireAngleFiles(folder, settings) : anglesOfTakes(folder, numbered);
  const used = new Set(angles.map(({ path }) => path));
  const left = loose.filter((path) => !used.has(path));
  if (left.length > 0 && left.length < loose.length) {
    const which = left.length > 1 ? `${left[0]} and ${left.length - 1} more are` : `${left[0]} is`;
    warn(settings, `${which} left out, for not being named by an angle as the other takes are`);
  }
  return { angles };
}

export function findRings(root: string, settings: Settings & Context): Ring[] {
  const folders = findElevationFolders(root);
  if (folders.length === 0) return [ringIn(root, settings)];
  const [stray] = findAngleFiles(root);
  if (stray)
    throw new DataError(`${stray.path} has no elevation; move it into one of the elevation_* folders beside it`);
  return folders.map(({ elevation, path }) => ({ ...ringIn(path, settings), elevation }));
}
