// One file for each entry, since loading many small modules is most of a cold start.
import { chmodSync, rmSync } from "node:fs";
import { build } from "esbuild";
import { pageEntries } from "./web/page-entries.mjs";

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: { index: "ts/index.ts", cli: "ts/cli/main.ts", worker: "ts/worker.ts" },
  outdir: "dist",
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  logLevel: "warning",
});
await build({
  entryPoints: pageEntries("server"),
  outdir: "dist/web",
  bundle: true,
  format: "esm",
  target: "es2022",
  loader: { ".html": "copy", ".svg": "copy" },
  logLevel: "warning",
});
chmodSync("dist/cli.js", 0o755);
