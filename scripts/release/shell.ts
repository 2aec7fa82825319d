import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Gives the standard output, and throws if the program fails. */
export function call(
  cwd: string,
  program: string,
  args: readonly string[],
  env: NodeJS.ProcessEnv = process.env,
): string {
  return execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}

/** An empty project, as a newcomer would start with. */
export function newProject(folder: string): string {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '{ "private": true }\n');
  return folder;
}

/** Any other failure shows when it is published. */
export function isPublished(release: string, registry: string): boolean {
  const { status, stdout } = spawnSync("npm", ["view", release, "version", "--prefer-online", "--registry", registry], {
    encoding: "utf8",
  });
  return status === 0 && stdout.trim() !== "";
}
