import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { DataError, onFile } from "../core/errors";
import { pathOf } from "../core/urls";
import { sweepLeftovers, temporaryName } from "./leftovers";

const unfinished = new Set<string>();
/** Inputs of the whole process, which the functions that write know nothing of. */
const protectedPaths: string[] = [];

export function protect(path: string): void {
  protectedPaths.push(path);
}

function discardUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** A file that is written under a hidden name, and gets its own only when it is whole. */
export class PendingFile {
  readonly temporary: string;
  readonly #target: string;

  constructor(readonly path: string) {
    const existing = statOf(path);
    if (existing && !existing.isFile())
      throw new DataError(
        `${path} cannot be written: it is ${existing.isDirectory() ? "a folder" : "not an ordinary file"}`,
      );
    this.#target = existing ? realpathSync(path) : path;
    this.temporary = join(dirname(this.#target), temporaryName());
    onFile(path, "written", () => mkdirSync(dirname(this.#target), { recursive: true }));
    sweepLeftovers(dirname(this.#target));
    if (!process.listeners("exit").includes(discardUnfinished)) process.on("exit", discardUnfinished);
    unfinished.add(this.temporary);
  }

  append(content: string | Uint8Array): void {
    onFile(this.path, "written", () => writeFileSync(this.temporary, content, { flag: "a" }));
  }

  commit(): void {
    onFile(this.path, "written", () => {
      const descriptor = openSync(this.temporary, "r+");
      try {
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
      renameSync(this.temporary, this.#target);
    });
    unfinished.delete(this.temporary);
  }

  /** Does nothing after `commit`. */
  discard(): void {
    if (unfinished.delete(this.temporary)) rmSync(this.temporary, { force: true });
  }
}

export function writeWhole(path: string, content: string | Uint8Array): void {
  const file = new PendingFile(path);
  try {
    file.append(content);
    file.commit();
  } finally {
    file.discard();
  }
}

function jsonOf(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

export function writeJson(path: string, value: unknown): void {
  writeWhole(path, jsonOf(value));
}

/** Whether `writeJson` would change nothing. */
export function holdsJson(path: string, value: unknown): boolean {
  const [stats, text] = [statOf(path), Buffer.from(jsonOf(value))];
  return (
    stats?.isFile() === true &&
    stats.size === text.length &&
    text.equals(onFile(path, "read", () => readFileSync(path)))
  );
}

/** Makes sure that no output of a call overwrites an input, or another output. */
export class Outputs {
  readonly #inputs: readonly unknown[];
  #identities: Set<string | undefined> | undefined;
  readonly #claims = new Map<string, string>();

  /** Entries of `inputs` that are no paths are passed over. */
  constructor(inputs: readonly unknown[]) {
    this.#inputs = [
      ...inputs.flatMap((input) => (input as { files?: unknown } | undefined)?.files ?? [input]).map(pathOf),
      ...protectedPaths,
    ];
  }

  claim(path: string, owner = "another output"): string {
    const identity = identityOf(path);
    if (identity !== undefined) {
      this.#identities ??= new Set(
        this.#inputs.map((input) => (typeof input === "string" ? identityOf(input) : undefined)),
      );
      if (this.#identities.has(identity))
        throw new DataError(`${path} is an input, and will not be overwritten; choose another output`);
    }
    // Some file systems ignore letter case.
    const key = process.platform === "linux" ? resolve(path) : resolve(path).toLowerCase();
    const earlier = this.#claims.get(key);
    if (earlier !== undefined) throw new DataError(`${path} would be written twice: for ${earlier} and for ${owner}`);
    this.#claims.set(key, owner);
    return path;
  }

  claimAll(...paths: (string | undefined)[]): void {
    for (const path of paths) if (path !== undefined) this.claim(path);
  }
}

/** The same for every name and link of one file. */
export function identityOf(path: string): string | undefined {
  const stats = statOf(path);
  return stats && `${stats.dev}:${stats.ino}`;
}

/** `folder/<relative path without its extension><suffix>`. */
export function outputPath(folder: string, relative: string, suffix: string): string {
  return join(folder, relative.replace(/(?<=[^/\\])\.[^./\\]*$/, "") + suffix);
}
