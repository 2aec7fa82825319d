// For the trainer and then the main package: publishes a package for each platform's binary, then the one that lists
// those as optional dependencies.
// The checkout cannot list them, since `npm ci` fails on a version that is not published yet.
// What the registry has already is skipped, so a run that stopped can be run again.
//   publish.ts BINARIES --registry URL [--partial] [--provenance]
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../package.json";
import training from "../../training/package.json";
import { packageRoot } from "../../ts/core/package";
import { call, isPublished } from "./shell";

const NOTICES = ["LICENSE", "NOTICE.md"];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { registry: { type: "string" }, partial: { type: "boolean" }, provenance: { type: "boolean" } },
});
const [binaries, registry] = [positionals[0], values.registry];
if (!binaries || !registry) throw new Error("usage: publish.ts BINARIES --registry URL [--partial] [--provenance]");

// npm checks provenance against this field.
const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: name } = process.env;
const repository = server && name ? { type: "git", url: `git+${server}/${name}.git` } : undefined;
if (values.provenance && !repository) throw new Error("--provenance needs the environment of a GitHub workflow");

if (!existsSync(join(packageRoot(), "dist-web"))) throw new Error("The web build is missing: run npm run build:web");

function stage(folder: string, files: readonly string[], packageJson: object): string {
  for (const name of files) cpSync(join(packageRoot(), name), join(folder, name), { recursive: true });
  writeFileSync(join(folder, "package.json"), `${JSON.stringify({ ...packageJson, repository }, null, 2)}\n`);
  return folder;
}

function stagePlatforms(source: string, staging: string, from: string): { name: string; folder: string }[] {
  call(packageRoot(), "npx", ["napi", "create-npm-dirs", "--cwd", source, "--npm-dir", staging]);
  return readdirSync(staging).flatMap((platform) => {
    const folder = join(staging, platform);
    const own = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as { name: string; main: string };
    const binary = [from, join(from, "training")]
      .map((place) => join(place, own.main))
      .find((path) => existsSync(path));
    if (!binary) {
      if (values.partial) return [];
      throw new Error(`${join(from, own.main)} is missing, so nothing was published`);
    }
    cpSync(binary, join(folder, own.main));
    return [{ name: own.name, folder: stage(folder, NOTICES, { ...own, files: [own.main, ...NOTICES] }) }];
  });
}

/** The folders to publish, in order. */
function stagePackage(source: string, own: { name: string; version: string; files: string[] }, from: string): string[] {
  if (own.version !== manifest.version) throw new Error(`${own.name} is not at version ${manifest.version}`);
  // napi writes nowhere outside a package's own folder.
  const staging = join(source, "npm");
  rmSync(staging, { recursive: true, force: true });
  const platforms = stagePlatforms(source, join(staging, "platforms"), from);
  const files = own.files.filter((name) => !name.endsWith(".node"));
  const folder = stage(join(staging, own.name), [...files, ...NOTICES, "README.md"], {
    ...own,
    files: [...new Set([...files, "NOTICE.md"])],
    scripts: undefined,
    ava: undefined,
    devDependencies: undefined,
    optionalDependencies: Object.fromEntries(platforms.map(({ name }) => [name, own.version])),
  });
  return [...platforms.map((platform) => platform.folder), folder];
}

for (const folder of [
  ...stagePackage(join(packageRoot(), "training"), training, binaries),
  ...stagePackage(packageRoot(), manifest, binaries),
]) {
  const own = JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as { name: string; version: string };
  const release = `${own.name}@${own.version}`;
  const flags = [
    "--loglevel",
    "warn",
    "--access",
    "public",
    "--registry",
    registry,
    ...(values.provenance ? ["--provenance"] : []),
  ];
  console.log(
    isPublished(release, registry) ? `skipped ${release}` : call(folder, "npm", ["publish", ...flags]).trim(),
  );
}
