import { existsSync } from "node:fs";
import { messageOf, UsageError } from "../core/errors";
import { parseSettings } from "../options/check";
import { type OptionName, OPTIONS, type Settings } from "../options/schema";
import { readText } from "./text";

const LARGEST_BYTES = 256 * 1024;
const DEEPEST = 32;

/** JSON is YAML, so one reader takes both, and finds repeated keys in both. */
export async function readDocument(
  path: string,
  Refusal: new (message: string) => Error,
  largest = LARGEST_BYTES,
): Promise<unknown> {
  const { parse } = await import("yaml");
  try {
    // Editors' JSON has comment lines, and text from a web page has no-break spaces.
    const text = readText(path, largest)
      .replace(/^[ \t]*\/\/.*$/gm, "")
      .replaceAll(":\u00A0", ": ");
    refuseDeepNesting(text);
    // The YAML parser would take minutes on many megabytes.
    if (text.length > LARGEST_BYTES) return JSON.parse(text);
    // JSON allows tabs as indentation, and YAML does not.
    return parse(text.trimStart().startsWith("{") ? text.replaceAll("\t", " ").trimStart() : text, {
      logLevel: "error",
      merge: true,
    });
  } catch (error) {
    const cause = messageOf(error).split("\n")[0]!.replace(/:$/, "");
    throw new Refusal(cause.startsWith(path) ? cause : `${path} cannot be read as JSON or YAML: ${cause}`);
  }
}

/** A file of options. */
export async function readConfig(path: string, preferred: readonly OptionName[]): Promise<Settings> {
  return withPortablePaths(parseSettings((await readDocument(path, UsageError)) ?? {}, preferred, `${path}: `));
}

function refuseDeepNesting(text: string): void {
  let depth = 0;
  for (const [bracket] of text.matchAll(/[[\]{}]/g)) {
    depth = Math.max(0, depth + ("[{".includes(bracket) ? 1 : -1));
    if (depth > DEEPEST) throw new Error(`it is nested deeper than the limit of ${DEEPEST}`);
  }
}

/** A file written on Windows has backslashes in its paths. */
function withPortablePaths(settings: Settings): Settings {
  const portable = ([name, value]: [string, unknown]): [string, unknown] => {
    const isPath = typeof value === "string" && OPTIONS[name as OptionName].expects.startsWith("a path");
    return [name, isPath && !existsSync(value) ? value.replaceAll("\\", "/") : value];
  };
  return Object.fromEntries(Object.entries(settings).map(portable));
}
