// Before the first release: creates each package as an empty version 0.0.0, and lets the release workflow publish it.
// npm trusts a workflow only for a package that exists. Run it by hand after `npm login`; npm asks for the second factor.
//   claim.ts OWNER/REPOSITORY --registry URL [--no-trust]
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../package.json";
import training from "../../training/package.json";
import { packageRoot } from "../../ts/core/package";
import { call, isPublished } from "./shell";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { registry: { type: "string" }, "no-trust": { type: "boolean" } },
});
const [repository, registry] = [positionals[0], values.registry];
if (!repository || !registry) throw new Error("usage: claim.ts OWNER/REPOSITORY --registry URL [--no-trust]");

/** napi writes nowhere outside a package's own folder. */
function platformPackages(source: string): string[] {
  const staging = join(source, "npm");
  rmSync(staging, { recursive: true, force: true });
  call(packageRoot(), "npx", ["napi", "create-npm-dirs", "--cwd", source, "--npm-dir", staging]);
  const nameIn = (folder: string): string =>
    JSON.parse(readFileSync(join(staging, folder, "package.json"), "utf8")).name;
  return readdirSync(staging).map(nameIn);
}

const names = [packageRoot(), join(packageRoot(), "training")].flatMap(platformPackages);
for (const name of [...names, training.name, manifest.name]) {
  const cwd = mkdtempSync(join(packageRoot(), "npm", "claim-"));
  const npm = (...args: string[]): unknown =>
    execFileSync("npm", [...args, "--registry", registry], { cwd, stdio: "inherit" });
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ name, version: "0.0.0", description: "Not released yet" }));
  if (!isPublished(`${name}@0.0.0`, registry)) npm("publish", "--access", "public", "--loglevel", "warn");
  const listed = (): string =>
    execFileSync("npm", ["trust", "list", name, "--registry", registry], {
      encoding: "utf8",
      stdio: ["inherit", "pipe", "inherit"],
    });
  if (!values["no-trust"] && !listed().includes("release.yml"))
    npm("trust", "github", name, "--repository", repository, "--file", "release.yml", "--allow-publish", "--yes");
}
