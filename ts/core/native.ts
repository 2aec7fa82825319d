import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { messageOf } from "./errors";
import { PACKAGE_NAME, PACKAGE_ROOT } from "./package";
import type * as Native from "../../index";

export type { Native };

/** Likeliest first. Trying both C libraries is quicker than asking Node which one it has. */
function platforms(): string[] {
  const base = `${process.platform}-${process.arch}`;
  if (process.platform === "linux") return [`${base}-gnu`, `${base}-musl`];
  return [process.platform === "win32" ? `${base}-msvc` : base];
}

function load(): typeof Native {
  const require = createRequire(join(PACKAGE_ROOT, "package.json"));
  const local = platforms().map((platform) => join(PACKAGE_ROOT, `${PACKAGE_NAME}.${platform}.node`));
  const packaged = platforms().map((platform) => `${PACKAGE_NAME}-${platform}`);
  let cause = "";
  for (const candidate of [...local.filter((path) => existsSync(path)), ...packaged]) {
    try {
      return require(candidate) as typeof Native;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") cause ||= ` (${messageOf(error)})`;
    }
  }
  throw new Error(
    `${PACKAGE_NAME} has no usable binary for ${process.platform}-${process.arch}${cause}. ` +
      "On Linux, macOS or Windows x64, install it again without --omit=optional. " +
      "Elsewhere, install Rust from https://rustup.rs and run `npm ci` in a clone of its repository, " +
      "then install that folder.",
  );
}

let loaded: typeof Native | undefined;

/** Loaded on first use, so that `--help` works on any platform. */
export function native(): typeof Native {
  return (loaded ??= load());
}
