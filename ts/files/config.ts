import { existsSync } from "node:fs";
import { messageOf, UsageError } from "../core/errors";
import { parseSettings } from "../options/check";
import { type OptionName, OPTIONS, type Settings } from "../options/schema";
import { readText } from "./text";

const LARGEST_BYTES = 256 * 1024;
const DEEPEST = 32;

/** A JSON or YAML file of options. JSON is YAML, so one reader takes both, and finds repeated keys in both. */
export async function readConfig(path: string, preferred: readonly OptionName[]): Promise<Settings> {
  const { parse } = await import("yaml");
  let raw: unknown;
  try {
    // Editors' JSON has comment lines, and text from a web page has no-break spaces.
    const text = readText(path, LARGEST_BYTES)
      .replace(/^[ \t]*\/\/.*$/gm, "")
      .replaceAll(":\u00A0", ": ");
    refuseDeepNesting(text);
    // JSON allows tabs as indentation, and YAML does not.
    raw = parse(text.trimStart().startsWith("{") ? text.replaceAll("\t", " ").trimStart() : text, {
      logLevel: "error",
      merge: true,
    });
  } catch (error) {
    const cause = messageOf(error).split("\n")[0]!.replace(/:$/, "");
    throw new UsageError(cause.startsWith(path) ? cause : `${path} cannot be read as JSON or YAML: ${cause}`);
  }
  return withPortablePaths(parseSettings(raw ?? {}, preferred, `${path}: `));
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
