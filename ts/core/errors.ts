/** A wrong call: an unknown option, or a value that it cannot take. The command line exits with 2. */
export class UsageError extends Error {
  override name = "UsageError";
}

/** A file or a signal that cannot be used. The message names it and the cause. The command line exits with 1. */
export class DataError extends Error {
  override name = "DataError";
}

/** An entry of a batch that could not be done. The others still are. */
export interface Failure {
  file: string;
  error: string;
}

export function isFailure(result: object): result is Failure {
  return "error" in result;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file would be too large",
  EROFS: "the disk is read-only",
  EISDIR: "it is a folder",
  ENOTDIR: "a file stands where a folder is needed",
  EEXIST: "a file stands where a folder is needed",
  ELOOP: "its links form a loop",
  ENAMETOOLONG: "its name is too long",
};

/** Runs a file system call, and words its failure. */
export function onFile<T>(path: string, verb: "read" | "written", call: () => T): T {
  try {
    return call();
  } catch (error) {
    const cause = SYSTEM_CAUSES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new DataError(`${path} cannot be ${verb}: ${cause}`);
  }
}

/** Runs a call into the addon whose messages continue a sentence that starts with `name`. */
export function about<T>(name: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw new DataError(`${name} ${messageOf(error)}`);
  }
}
