// Publishes a package for each platform's binary, then the main one, which lists them as optional dependencies.
// The checkout cannot list them, since `npm ci` fails on a version that is not published yet.
//   publish.ts BINARIES --registry URL [--partial]
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../package.json";
import { packageRoot } from "../../ts/core/package";
import { call } from "./shell";

const STAGING = join(packageRoot(), "npm");
const NOTICES = ["LICENSE", "NOTICE.md"];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { registry: { type: "string" }, partial: { type: "boolean" } },
});
const [binaries, registry] = [positionals[0], values.registry];
if (!binaries || !registry) throw new Error("usage: publish.ts BINARIES --registry URL [--partial]");

function stage(folder: string, files: readonly string[], packageJson: object): string {
  for (const name of files) cpSync(join(packageRoot(), name), join(folder, name), { recursive: true });
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(packageJson, null, 2)}\n`);
  return folder;
}

function stagePlatforms(from: string): { name: string; folder: string }[] {
  call(packageRoot(), "npx", ["napi", "create-npm-dirs"]);
  return readdirSync(STAGING).flatMap((platform) => {
    const folder = join(STAGING, platform);
    const own = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as { name: string; main: string };
    if (!existsSync(join(from, own.main))) {
      if (values.partial) return [];
      throw new Error(`${join(from, own.main)} is missing, so nothing was published`);
    }
    cpSync(join(from, own.main), join(folder, own.main));
    return [{ name: own.name, folder: stage(folder, NOTICES, { ...own, files: [own.main, ...NOTICES] }) }];
  });
}

rmSync(STAGING, { recursive: true, force: true });
const platforms = stagePlatforms(binaries);
const files = manifest.files.filter((name) => !name.endsWith(".node"));
const main = stage(join(STAGING, "main"), [...files, ...NOTICES, "README.md"], {
  ...manifest,
  files,
  scripts: undefined,
  ava: undefined,
  devDependencies: undefined,
  optionalDependencies: Object.fromEntries(platforms.map(({ name }) => [name, manifest.version])),
});
for (const folder of [...platforms.map((platform) => platform.folder), main]) {
  console.log(
    call(folder, "npm", ["publish", "--loglevel", "warn", "--access", "public", "--registry", registry]).trim(),
  );
}
