// The hidden files of runs that were killed before they could clean up.
import { createHash } from "node:crypto";
import { readdirSync, rmSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";

const NAME = /^\.(\d+)-\d+-[0-9a-z]+(?:-([0-9a-f]{6}))?\.partial$/;
/** Another machine's process cannot be asked after, so its file must have lain untouched for this long. */
const ABANDONED_MILLISECONDS = 7 * 24 * 3600 * 1000;

const swept = new Set<string>();
let made = 0;

function hostTag(): string {
  return createHash("sha1").update(hostname()).digest("hex").slice(0, 6);
}

/** The random part keeps threads, and machines of one name, apart. */
export function temporaryName(): string {
  return `.${process.pid}-${made++}-${Math.random().toString(36).slice(2, 8)}-${hostTag()}.partial`;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Once for each folder. */
export function sweepLeftovers(folder: string): void {
  if (swept.has(folder)) return;
  swept.add(folder);
  try {
    for (const name of readdirSync(folder)) {
      const [, pid, host] = NAME.exec(name) ?? [];
      if (pid === undefined) continue;
      const isOld = (): boolean => Date.now() - statSync(join(folder, name)).mtimeMs > ABANDONED_MILLISECONDS;
      if ((host ?? hostTag()) === hostTag() ? !isRunning(Number(pid)) : isOld())
        rmSync(join(folder, name), { force: true });
    }
  } catch {
    // What cannot be tidied must not stop the writing.
  }
}
