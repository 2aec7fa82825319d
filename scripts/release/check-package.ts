// Installs the package outside the checkout, from its tarball and from git, and uses it. Run `npm run build` and `npm run build:web` first.
import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageRoot } from "../../ts/core/package";
import { call, newProject } from "./shell";
import { tryInstalled, WITHOUT_RUST } from "./try-installed";
import { tryWeb } from "./try-web";

const LARGEST_TARBALL = 25e6;
const INSTALL = ["install", "--no-audit", "--no-fund", "--prefer-offline"];

async function fromTarball(scratch: string): Promise<void> {
  call(packageRoot(), "npm", ["pack", "--silent", "--ignore-scripts", "--pack-destination", scratch]);
  const tarball = join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith(".tgz"))!,
  );
  const { size } = statSync(tarball);
  assert.ok(size < LARGEST_TARBALL, `the tarball has ${size} bytes`);
  console.log(call(packageRoot(), "npx", ["publint", "run", tarball, "--strict"]));
  const attw = (...args: string[]): string =>
    call(packageRoot(), "npx", ["attw", tarball, "--format", "ascii", ...args]);
  console.log(attw("--exclude-entrypoints", "web"), attw("--entrypoints", "web", "--profile", "esm-only"));
  const project = newProject(join(scratch, "from-tarball"));
  call(project, "npm", [...INSTALL, "--ignore-scripts", tarball], WITHOUT_RUST);
  tryInstalled(project);
  await tryWeb(project);
  console.log(`ok: the tarball, of ${(size / 1e6).toFixed(1)} MB, works with no Rust`);
}

function fromGit(scratch: string): void {
  const project = newProject(join(scratch, "from-git"));
  // The checkout's compiled dependencies save minutes. Our own crates are built again, from the clone.
  call(project, "npm", [...INSTALL, `git+${pathToFileURL(packageRoot()).href}`], {
    CARGO_TARGET_DIR: join(packageRoot(), "target"),
    ...process.env,
  });
  tryInstalled(project);
  console.log("ok: the last commit builds and works when installed from git");
}

const scratch = mkdtempSync(join(tmpdir(), "nmf-package-"));
void fromTarball(scratch)
  .then(() => fromGit(scratch))
  .finally(() => rmSync(scratch, { recursive: true, force: true }));
