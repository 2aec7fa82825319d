/** Seeded choices: a Weyl sequence through MurmurHash3's finaliser. Stored splits depend on it, so it stays as it is. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  uint32(): number {
    let bits = (this.#state = (this.#state + 0x9e3779b9) >>> 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  }

  between(low: number, high: number): number {
    return low + ((high - low) * this.uint32()) / 2 ** 32;
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.between(0, items.length))]!;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const keyed = items.map((item) => ({ item, key: this.uint32() }));
    return keyed.toSorted((a, b) => a.key - b.key).map(({ item }) => item);
  }
}
