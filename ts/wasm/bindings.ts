// The addon as WebAssembly. `crates/web_derive` names its exports, and this sorts them into the classes of index.d.ts.
import * as glue from "#glue";
import type * as Native from "../../index";

type Export = (self: unknown, args: unknown[]) => unknown;

/** What the addon and the stand-in for `node:fs` read, by path. */
export const files = new Map<string, Uint8Array>();

const members: Record<string, unknown> = {};
const released = new FinalizationRegistry(glue.release);

function guarded(call: Export, self: unknown, args: unknown[]): unknown {
  try {
    return call(self, args);
  } catch (error) {
    // A panic cannot be caught inside WebAssembly.
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    throw new Error("The input could not be processed: it is damaged, or too large for the browser's memory", {
      cause: error,
    });
  }
}

function classNamed(name: string): { prototype: object } {
  // What a constructor returns takes the place of `this`.
  return (members[name] ??= function (...args: unknown[]): unknown {
    return guarded((glue as unknown as Record<string, Export>)[`new_${name}`]!, undefined, args);
  }) as { prototype: object };
}

for (const [name, call] of Object.entries(glue as unknown as Record<string, Export>)) {
  const [kind, owner = "", member = ""] = name.split("_");
  function invoke(this: unknown, ...args: unknown[]): unknown {
    return guarded(call, this, args);
  }
  if (kind === "call") members[owner] = invoke;
  else if (kind === "new") classNamed(owner);
  else if (kind === "get") Object.defineProperty(classNamed(owner).prototype, member, { get: invoke });
  else if (kind === "method") Object.assign(classNamed(owner).prototype, { [member]: invoke });
}

/** Where it is declared to give a promise, it works at once and gives the value. */
export const addon = members as unknown as typeof Native;

/** The value of such a call. */
export function now<T>(result: Promise<T>): T {
  return result as T;
}

function connect(): void {
  glue.connect({
    read: (path) => files.get(path),
    wrap(name, handle) {
      const instance: object = Object.create(classNamed(name).prototype, { handle: { value: handle } });
      released.register(instance, handle);
      return instance;
    },
  });
}

export async function start(module: Uint8Array): Promise<void> {
  await glue.default({ module_or_path: module });
  connect();
}

/** For an audio thread, on which not every browser compiles in the background. */
export function startAtOnce(module: Uint8Array): void {
  glue.initSync({ module });
  connect();
}

/** The bytes are a file for as long as the work takes. Messages call it by its path, which is `name` if that is free. */
export async function withFile<T>(name: string, bytes: Uint8Array, work: (path: string) => Promise<T>): Promise<T> {
  let path = name;
  while (files.has(path)) path = `\u200b${path}`;
  files.set(path, bytes);
  try {
    return await work(path);
  } finally {
    files.delete(path);
  }
}
