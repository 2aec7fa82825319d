import { basename, parse } from "node:path";
import { placeOf, refuseRepeats } from "../../core/angles";
import type { AudioInput } from "../../core/data";
import { DataError, UsageError } from "../../core/errors";
import { groupBy } from "../../core/statistics";
import { pathOf } from "../../core/urls";
import { findAngleFiles, findElevationFolders, hasAngleLabels } from "../../files/angle-folders";
import { findAudio, isFolder } from "../../files/walk";
import type { Settings } from "../../options/schema";
import type { Ring } from "./rings";

/** What was recorded from one direction. */
export interface AngleRecordings {
  angle: number;
  /** In degrees. Give it for all directions, or for none. */
  elevation?: number;
  recordings: readonly AudioInput[];
  /** The signal that was played: one for all the recordings, or one for each. */
  references?: readonly AudioInput[];
}

/** One take of `signal`, with the loudspeaker at this elevation in degrees. */
export interface ElevationTake {
  take: AudioInput;
  elevation: number;
  /** The signal that was played, if that is not the option `reference`. */
  reference?: AudioInput;
}

export function areTakes(list: unknown): list is readonly ElevationTake[] {
  if (!Array.isArray(list) || !list.some((item) => item?.take !== undefined)) return false;
  const elevations = new Set(
    list.map((item: ElevationTake) => (item?.take && Math.abs(item.elevation) <= 90 ? item.elevation : undefined)),
  );
  if (elevations.has(undefined) || elevations.size < list.length)
    throw new UsageError("Each of a list of takes needs a take, and an elevation of its own from -90 to 90");
  return true;
}

export function checkList(list: readonly AngleRecordings[]): readonly AngleRecordings[] {
  const isWhole = (item: AngleRecordings): boolean =>
    Number.isFinite(item?.angle) && Array.isArray(item.recordings) && item.recordings.length > 0;
  if (!Array.isArray(list) || !list.every(isWhole))
    throw new UsageError("calibrate takes a path, or a list of { angle, recordings, references }");
  const isRaised = ({ elevation }: AngleRecordings): boolean =>
    Number.isFinite(elevation) && Math.abs(elevation!) <= 90;
  if (!list.every(isRaised) && list.some(({ elevation }) => elevation !== undefined))
    throw new UsageError("Give an elevation from -90 to 90 for all directions or for none");
  for (const ring of groupBy(list, ({ elevation = 0 }) => elevation).values()) {
    refuseRepeats(
      ring.map(({ angle }) => angle),
      (first, second) => `${ring[first]!.angle}° and ${ring[second]!.angle}° are the same angle`,
    );
  }
  return list;
}

/** For each direction, the candidates for its references. */
function referencesIn(reference: AudioInput): (angle: number, elevation?: number) => readonly AudioInput[] {
  if (typeof reference !== "string" || !isFolder(reference)) return () => [reference];
  const byElevation = new Map(
    findElevationFolders(reference).map(({ elevation, path }) => [elevation, referencesIn(path)]),
  );
  if (byElevation.size > 0) {
    return (angle, elevation = NaN) => {
      if (byElevation.has(elevation)) return byElevation.get(elevation)!(angle);
      throw new DataError(`${reference} has elevation_* folders, but none that matches the recordings' at ${angle}°`);
    };
  }
  const labelled = hasAngleLabels(reference) ? findAngleFiles(reference) : [];
  const byPlace = new Map(labelled.map(({ angle, files }) => [placeOf(angle), files]));
  const loose = byPlace.size > 0 ? [] : findAudio(reference);
  return (angle) => {
    const files = byPlace.get(placeOf(angle)) ?? loose;
    if (files.length === 0) throw new DataError(`${reference} holds no reference for ${angle}°`);
    return files;
  };
}

/** The only one; else the one of the same name; else, if the counts agree, the one in the same place. */
function partners(recordings: readonly AudioInput[], candidates: readonly AudioInput[], angle: number): AudioInput[] {
  const stem = (audio: AudioInput): string | undefined =>
    typeof pathOf(audio) === "string" ? parse(pathOf(audio) as string).name : undefined;
  const named = recordings.map((recording) =>
    candidates.length === 1
      ? candidates[0]
      : candidates.find((other) => stem(other) !== undefined && stem(other) === stem(recording)),
  );
  if (named.every((partner) => partner !== undefined)) return named;
  if (candidates.length === recordings.length) return [...candidates];
  const lonely = recordings[named.indexOf(undefined)];
  throw new DataError(
    typeof lonely === "string"
      ? `${lonely} has no reference named like ${basename(lonely)}`
      : `The recordings at ${angle}° and their references differ in number`,
  );
}

export type PairedRecordings = AngleRecordings & Required<Pick<AngleRecordings, "references">>;

/** Of the rings that have a file for each angle. */
export function recordingsOf(rings: readonly Ring[]): AngleRecordings[] {
  return rings.flatMap((ring) =>
    "angles" in ring
      ? ring.angles.map(({ angle, files }) => ({ angle, elevation: ring.elevation, recordings: files }))
      : [],
  );
}

/** Each recording with its reference, if there are any. */
export function withReferences(
  directions: readonly AngleRecordings[],
  { reference, nFilesPerAngle }: Settings,
): PairedRecordings[] {
  const shared = reference === undefined || directions.length === 0 ? undefined : referencesIn(reference);
  const paired = directions.map(({ angle, elevation, recordings, references = shared?.(angle, elevation) ?? [] }) => ({
    angle,
    ...(elevation !== undefined && { elevation }),
    recordings: recordings.slice(0, nFilesPerAngle),
    references: references.length > 0 ? partners(recordings, references, angle).slice(0, nFilesPerAngle) : [],
  }));
  if (new Set(paired.map(({ references }) => references.length > 0)).size > 1)
    throw new UsageError("Give references for all angles or for none");
  return paired;
}
