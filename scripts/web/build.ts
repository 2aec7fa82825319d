// Builds dist-web/: the library nmf-sound-localizer/web, and the static page, which share the addon and the models.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { build, type BuildOptions, type Plugin } from "esbuild";
import { MODELS } from "../../ts/wasm/models";
import { toolchainFor } from "../toolchain";
import { pageEntries } from "./page-entries.mjs";

const TARGET = "wasm32-unknown-unknown";
const [BUILT, OUT] = [resolve("target", "web"), "dist-web"];
const STAND_INS = resolve("ts", "wasm", "stand-ins");

function compile(): void {
  const env = toolchainFor(TARGET);
  const cargo = (...args: string[]): unknown => execFileSync("cargo", args, { env, stdio: "inherit" });
  cargo("build", "--profile", "web", "--target-dir", BUILT, "--target", TARGET, "-p", "addon");
  const module = join(BUILT, TARGET, "web", "addon.wasm");
  cargo("run", "--quiet", "--target-dir", BUILT, "-p", "web", "--features", "glue", module, BUILT);
}

/** Puts the browser's modules in the place of Node's, and provides those of ts/wasm/generated.d.ts. */
const forBrowser: Plugin = {
  name: "browser",
  setup({ onResolve, onLoad, resolve: resolveImport }) {
    const paths = new Map([
      ["addon.wasm", join(BUILT, "addon_bg.wasm")],
      ...Object.values(MODELS).flatMap((names) => names.map((name) => [name, resolve("models", name)] as const)),
    ]);
    const packages: Record<string, string> = { "node:path": "pathe", "csv-parse/sync": "csv-parse/browser/esm/sync" };
    onResolve({ filter: /^(node:path|csv-parse\/sync)$/ }, ({ path, kind }) =>
      resolveImport(packages[path]!, { kind, resolveDir: resolve() }),
    );
    onResolve({ filter: /^node:/ }, () => ({ path: join(STAND_INS, "node.ts") }));
    onResolve({ filter: /^(\.|.*\/core)\/(native|package)$/ }, () => ({ path: join(STAND_INS, "native.ts") }));
    onResolve({ filter: /^@resvg\// }, () => ({ path: join(STAND_INS, "node.ts") }));
    onResolve({ filter: /^#glue$/ }, () => ({ path: join(BUILT, "addon.js") }));
    onResolve({ filter: /^#(assets|threads|asset\/.*)$/ }, ({ path }) => ({
      path: path.replace(/^#(asset\/)?/, ""),
      namespace: "made",
    }));
    onLoad({ filter: /^assets$/, namespace: "made" }, () => ({
      contents: `export const assets = { ${[...paths.keys()].map((name) => `"${name}": () => import("#asset/${name}")`).join()} };`,
    }));
    onLoad({ filter: /^threads$/, namespace: "made" }, async () => {
      const { outputFiles } = await build({
        ...COMMON,
        entryPoints: ["ts/wasm/threads.ts"],
        format: "iife",
        write: false,
      });
      return { contents: outputFiles[0]!.text, loader: "text" };
    });
    onLoad({ filter: /./, namespace: "made" }, ({ path }) => ({
      contents: gzipSync(readFileSync(paths.get(path)!)),
      loader: "binary",
    }));
  },
};

const COMMON = {
  bundle: true,
  minify: true,
  target: "es2022",
  plugins: [forBrowser],
  logLevel: "warning",
} satisfies BuildOptions;

async function bundle(): Promise<void> {
  rmSync(OUT, { recursive: true, force: true });
  const modules = { ...COMMON, outdir: OUT, format: "esm" } satisfies BuildOptions;
  await build({ ...modules, entryPoints: pageEntries("static"), loader: { ".html": "copy", ".svg": "copy" } });
  const entryPoints = { index: "ts/wasm/index.ts", worker: "web/engines/worker.ts" };
  await build({ ...modules, entryPoints, splitting: true, chunkNames: "parts/[name]-[hash]" });
  writeFileSync(join(OUT, "index.d.ts"), 'export * from "../dist/wasm/index.js";\n');
  writeFileSync(join(OUT, "package.json"), '{ "type": "module" }\n');
}

compile();
void bundle();
