import { byAngle, type LabelledClip } from "../audio/dataset";
import { Random } from "../core/random";

export interface Split {
  train: LabelledClip[];
  test: LabelledClip[];
}

/** Each angle's clips, parted by the seed. An angle with two or more has some on both sides; a lone clip trains. */
export function splitByAngle(clips: readonly LabelledClip[], testShare: number, seed: number): Split {
  const random = new Random(seed);
  const tested = new Set(
    byAngle(clips).flatMap(([, group]) =>
      random.shuffled(group).slice(0, Math.min(group.length - 1, Math.max(1, Math.round(testShare * group.length)))),
    ),
  );
  return { train: clips.filter((clip) => !tested.has(clip)), test: clips.filter((clip) => tested.has(clip)) };
}
