// A Rust that compiles for other targets than this machine's.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

/** A standard library must match its compiler, so conda-forge's come with their own. */
const CONDA = { folder: resolve("target", "cross-toolchain"), version: "1.94.0" };

function succeeds(command: string, args: string[], timeout?: number): boolean {
  return spawnSync(command, args, { stdio: "ignore", timeout }).status === 0;
}

function hasAll(targets: readonly string[], env: NodeJS.ProcessEnv): boolean {
  const libraries = (target: string): string =>
    spawnSync("rustc", ["--print", "target-libdir", "--target", target], { env, encoding: "utf8" }).stdout?.trim() ??
    "";
  return targets.every((target) => existsSync(libraries(target)));
}

/** The environment for `cargo`. Targets that are missing are installed by rustup, or else by micromamba into `target/`. */
export function toolchainFor(...targets: string[]): NodeJS.ProcessEnv {
  const conda = { ...process.env, PATH: join(CONDA.folder, "bin") + delimiter + process.env.PATH };
  const found = [process.env, conda].find((env) => hasAll(targets, env));
  if (found) return found;
  if (succeeds("rustup", ["target", "add", ...targets], 120_000)) return process.env;
  // rustup's servers may be out of reach where conda-forge is not.
  const packages = ["rust", ...targets.map((target) => `rust-std-${target}`)].map((name) => `${name}=${CONDA.version}`);
  const verb = existsSync(join(CONDA.folder, "conda-meta")) ? "install" : "create";
  if (succeeds("micromamba", [verb, "--yes", "--prefix", CONDA.folder, "--channel", "conda-forge", ...packages]))
    return conda;
  throw new Error(`Rust lacks a target, and it could not be installed. Run: rustup target add ${targets.join(" ")}`);
}
