import type { AudioInput } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import { groupBy, spaced } from "../core/statistics";
import type { Context } from "../core/task";
import { pathOf } from "../core/urls";
import { findAngleFiles } from "../files/angle-folders";
import { readLabels } from "../files/labels";
import { isFolder, listFolder } from "../files/walk";

export interface LabelledClip {
  audio: AudioInput;
  /** The true direction of each talker, in degrees. */
  angles: readonly number[];
}

/** A folder with a `labels.csv` or with `angle_*` folders; a table of labels; or the clips themselves. */
export type Dataset = string | URL | readonly LabelledClip[];

export function labelsPathOf(dataset: string): string | undefined {
  return isFolder(dataset)
    ? listFolder(dataset).find(({ name }) => name.toLowerCase() === "labels.csv")?.path
    : dataset;
}

export async function readDataset(input: Dataset, context?: Context): Promise<readonly LabelledClip[]> {
  const dataset = pathOf(input);
  if (typeof dataset !== "string") {
    const isLabelled = (clip: LabelledClip): boolean =>
      Array.isArray(clip?.angles) &&
      clip.angles.length > 0 &&
      clip.angles.length <= 8 &&
      clip.angles.every(Number.isFinite);
    if (Array.isArray(dataset) && dataset.length > 0 && dataset.every(isLabelled)) return dataset;
    throw new UsageError("A dataset must be a path, or a list of { audio, angles } with 1 to 8 angles each");
  }
  const table = labelsPathOf(dataset);
  if (table !== undefined) return (await readLabels(table)).map(({ file, angles }) => ({ audio: file, angles }));
  const clips = findAngleFiles(dataset, context).flatMap(({ angle, files }) =>
    files.map((audio) => ({ audio, angles: [angle] })),
  );
  if (clips.length === 0)
    throw new DataError(`${dataset} has no labels: neither a labels.csv nor folders named like angle_45`);
  return clips;
}

/** By the first talker's angle, rising. */
export function byAngle(clips: readonly LabelledClip[]): [number, LabelledClip[]][] {
  return [...groupBy(clips, (clip) => clip.angles[0]!)].toSorted(([a], [b]) => a - b);
}

/** At most `most` clips, in their order, taken from the angles by turns. */
export function spreadOverAngles(clips: readonly LabelledClip[], most: number): readonly LabelledClip[] {
  if (clips.length <= most) return clips;
  const groups = byAngle(clips).map(([, group]) => group);
  const chosen = new Set<LabelledClip>();
  for (let turn = 0; turn < clips.length && chosen.size < most; turn++) {
    const offered = groups.flatMap((group) => group[turn] ?? []);
    for (const clip of spaced(offered, most - chosen.size)) chosen.add(clip);
  }
  return clips.filter((clip) => chosen.has(clip));
}
