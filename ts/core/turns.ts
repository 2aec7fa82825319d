import type { Diarization } from "./results";

/** Seconds of a walker's turn that are drawn at one angle. */
const PIECE = 0.25;

/** Where a turn comes from over time: one piece for someone who sits, and none with no calibration. */
export function pathOfTurn({
  start,
  end,
  angle,
  speed = 0,
}: Diarization["turns"][number]): { start: number; end: number; angle: number }[] {
  if (angle === null) return [];
  const count = speed ? Math.ceil((end - start) / PIECE) : 1;
  const time = (index: number): number => start + ((end - start) * index) / count;
  return Array.from({ length: count }, (_, index) => ({
    start: time(index),
    end: time(index + 1),
    angle: angle + speed * (time(index + 0.5) - (start + end) / 2),
  }));
}
