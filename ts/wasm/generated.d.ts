// The modules that scripts/web/build.ts provides.

declare module "#glue" {
  export default function start(options: { module_or_path: Uint8Array }): Promise<unknown>;
  export function initSync(options: { module: Uint8Array }): unknown;
  export function connect(host: {
    read(path: string): Uint8Array | undefined;
    wrap(name: string, handle: number): object;
  }): void;
  export function release(handle: number): void;
}

declare module "#assets" {
  /** `addon.wasm` and the models, gzipped. Each is a module of its own, so that any bundler takes it along, and loads it late. */
  export const assets: Record<string, () => Promise<{ default: Uint8Array<ArrayBuffer> }>>;
}

declare module "#threads" {
  /** `threads.ts`, bundled. */
  const source: string;
  export default source;
}
