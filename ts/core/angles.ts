import { DataError } from "./errors";

/** Degrees between two angles, the short way round. */
export function angularDistance(a: number, b: number): number {
  const difference = Math.abs(a - b) % 360;
  return Math.min(difference, 360 - difference);
}

export function nearestIndex(angles: readonly number[], angle: number): number {
  const distances = angles.map((other) => angularDistance(other, angle));
  return distances.indexOf(Math.min(...distances));
}

/** Equal for angles that are one direction, such as -30 and 330. */
export function placeOf(angle: number): number {
  return ((Math.round(angle * 1000) % 360_000) + 360_000) % 360_000;
}

/** The same direction, from `lowest` up to a turn more. */
export function wrapped(angle: number, lowest = 0): number {
  return ((((angle - lowest) % 360) + 360) % 360) + lowest;
}

/** The angle after the widest gap: an axis that starts there parts no neighbours. */
export function afterWidestGap(angles: readonly number[]): number {
  const sorted = angles.map((angle) => wrapped(angle)).toSorted((a, b) => a - b);
  const gaps = sorted.map((angle, index) => angle - (sorted[index - 1] ?? sorted.at(-1)! - 360));
  return sorted[gaps.indexOf(Math.max(...gaps))] ?? 0;
}

export function refuseRepeats(angles: readonly number[], describe: (first: number, second: number) => string): void {
  const seen = new Map<number, number>();
  angles.forEach((angle, index) => {
    const earlier = seen.get(placeOf(angle));
    if (earlier !== undefined) throw new DataError(describe(earlier, index));
    seen.set(placeOf(angle), index);
  });
}

/** The angles of an array that names none. */
export function evenlySpaced(count: number): number[] {
  return Array.from({ length: count }, (_, index) => (360 * index) / count);
}
