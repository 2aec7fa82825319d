import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** The first of these that is a file, or is on the path. */
export function installedProgram(...names: (string | undefined)[]): string | undefined {
  const onPath = (name: string): string[] =>
    (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name));
  return names.flatMap((name) => (name ? [name, ...onPath(name)] : [])).find((path) => existsSync(path));
}
