// Publishes this platform's packages to a Verdaccio of its own, installs them from there, and uses them.
// Run `npm run build` and `npm run build:training` first.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import manifest from "../../package.json";
import { PACKAGE_NAME, packageRoot } from "../../ts/core/package";
import { TRAINING_PACKAGE } from "../../ts/core/training-addon";
import { call, newProject } from "./shell";
import { tryInstalled, tryTraining, WITHOUT_RUST } from "./try-installed";

const CONFIG = {
  storage: "storage",
  max_body_size: "60mb",
  packages: { "**": { access: "$all", publish: "$all" } },
  log: { type: "stdout", level: "fatal" },
};

async function freePort(): Promise<number> {
  const probe = createServer();
  await new Promise<void>((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

async function untilItAnswers(url: string): Promise<void> {
  for (let attempt = 0; attempt < 120; attempt++) {
    if (await fetch(url).catch(() => undefined)) return;
    await setTimeout(500);
  }
  throw new Error("Verdaccio did not start");
}

async function rehearse(scratch: string): Promise<void> {
  const [tools, project, address] = [
    newProject(join(scratch, "tools")),
    newProject(join(scratch, "project")),
    `127.0.0.1:${await freePort()}`,
  ];
  call(tools, "npm", ["install", "--no-audit", "--no-fund", "--loglevel", "error", "verdaccio@6.1"]);
  // The registry holds our packages alone, so the others are installed beforehand.
  call(project, "npm", [
    "install",
    "--no-audit",
    "--no-fund",
    ...Object.entries(manifest.dependencies).map((entry) => entry.join("@")),
  ]);
  writeFileSync(join(tools, "config.yaml"), JSON.stringify(CONFIG));
  writeFileSync(join(tools, "npmrc"), `//${address}/:_authToken=rehearsal\n`);
  const server = spawn(
    join(tools, "node_modules", ".bin", "verdaccio"),
    ["--config", join(tools, "config.yaml"), "--listen", address],
    { stdio: "inherit" },
  );
  try {
    const registry = ["--registry", `http://${address}`];
    await untilItAnswers(registry[1]!);
    const env = { ...WITHOUT_RUST, npm_config_userconfig: join(tools, "npmrc") };
    const publish = (): string =>
      call(packageRoot(), "npx", ["tsx", join(__dirname, "publish.ts"), packageRoot(), ...registry, "--partial"], env);
    call(packageRoot(), "npx", ["tsx", join(__dirname, "claim.ts"), "owner/name", ...registry, "--no-trust"], env);
    console.log(publish());
    assert.match(publish(), /^(skipped .*\n){4}$/);
    call(project, "npm", ["install", "--no-audit", "--no-fund", "--ignore-scripts", ...registry, PACKAGE_NAME], env);
    assert.ok(
      !readdirSync(join(project, "node_modules", PACKAGE_NAME)).some((name) => name.endsWith(".node")),
      "the main package holds a binary",
    );
    tryInstalled(project);
    call(
      project,
      "npm",
      ["install", "--no-audit", "--no-fund", "--ignore-scripts", ...registry, TRAINING_PACKAGE],
      env,
    );
    tryTraining(project);
    console.log("ok: the published packages work");
  } finally {
    server.kill();
  }
}

const scratch = mkdtempSync(join(tmpdir(), "nmf-rehearsal-"));
void rehearse(scratch).finally(() => rmSync(scratch, { recursive: true, force: true }));
