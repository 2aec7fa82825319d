export function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)]! + sorted[Math.floor(sorted.length / 2)]!) / 2;
}

export function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits)) + 0;
}

/** The 95% interval of a share, in per cent (Wilson, 1927). */
export function wilsonInterval(hits: number, trials: number): [number, number] {
  const z = 1.959964;
  const centre = (hits + z ** 2 / 2) / (trials + z ** 2);
  const radius = (z / (trials + z ** 2)) * Math.sqrt((hits * (trials - hits)) / trials + z ** 2 / 4);
  return [rounded(100 * Math.max(0, centre - radius), 1), rounded(100 * (centre + radius), 1)];
}

export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key)!.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Up to `count` items, evenly spaced through the list. */
export function spaced<T>(items: readonly T[], count: number): T[] {
  return count >= items.length
    ? [...items]
    : Array.from({ length: count }, (_, index) => items[Math.floor((index * items.length) / count)]!);
}
