import { fileURLToPath } from "node:url";
import { UsageError } from "./errors";

function isUrl(value: unknown): value is URL {
  return Object.prototype.toString.call(value) === "[object URL]";
}

/** A `file:` URL becomes its path. */
export function pathOf<T>(value: T): Exclude<T, URL> | string {
  if (!isUrl(value)) return value as Exclude<T, URL>;
  if (value.protocol !== "file:" || (value.host !== "" && process.platform !== "win32"))
    throw new UsageError(
      `${value.protocol}//${value.host} is not read: only file: URLs of this machine are. Fetch it, and pass its bytes`,
    );
  return fileURLToPath(value.href);
}
