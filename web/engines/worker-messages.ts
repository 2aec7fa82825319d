// Each call comes with a port of its own, for its answers. `null` on that port ends it, from either side.

export type Call =
  { kind: "ask"; route: string; query: string; body?: Blob } | { kind: "follow"; query: string } | { kind: "watch" };

export type Answer = { file: Blob } | { error: string };
