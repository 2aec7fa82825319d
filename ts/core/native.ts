import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { messageOf } from "./errors";
import { PACKAGE_NAME, packageRoot } from "./package";
import type * as Native from "../../index";

export type { Native };

/** Likeliest first. Trying both C libraries is quicker than asking Node which one it has. */
function platforms(): string[] {
  const base = `${process.platform}-${process.arch}`;
  if (process.platform === "linux") return [`${base}-gnu`, `${base}-musl`];
  return [process.platform === "win32" ? `${base}-msvc` : base];
}

/** The addon of this name: as it was built in `folder`, or else from its package for this platform. */
export function loadBinary<Addon>(
  name: string,
  part: "core" | "training",
  folder: string,
  missing: (cause: string) => Error,
): Addon {
  const require = createRequire(join(folder, "package.json"));
  const local = platforms().map((platform) => join(folder, `${name}.${platform}.node`));
  const packaged = platforms().map((platform) => `@${PACKAGE_NAME}/${part}-${platform}`);
  let cause = "";
  for (const candidate of [...local.filter((path) => existsSync(path)), ...packaged]) {
    try {
      return require(candidate) as Addon;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") cause ||= ` (${messageOf(error)})`;
    }
  }
  throw missing(cause);
}

function noBinary(cause: string): Error {
  return new Error(
    `${PACKAGE_NAME} has no usable binary for ${process.platform}-${process.arch}${cause}. ` +
      "On Linux, macOS or Windows x64, install it again without --omit=optional. " +
      "Elsewhere, install Rust from https://rustup.rs and run `npm ci` in a clone of its repository, " +
      "then install that folder.",
  );
}

let loaded: { addon: typeof Native; models: Native.Models } | undefined;

function loadOnce(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  const addon = loadBinary<typeof Native>(PACKAGE_NAME, "core", packageRoot(), noBinary);
  return (loaded = { addon, models: new addon.Models(join(packageRoot(), "models")) });
}

/** Loaded on first use, so that `--help` works on any platform. */
export function native(): typeof Native {
  return loadOnce().addon;
}

export function shippedModels(): Native.Models {
  return loadOnce().models;
}
