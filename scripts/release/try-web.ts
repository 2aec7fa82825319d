// Bundles the installed web build with esbuild and with Vite, with no configuration, and runs both in Chromium.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { PACKAGE_NAME, packageRoot } from "../../ts/core/package";
import { installedProgram } from "../programs";
import { call } from "./shell";

const PROGRAM = `import { calibrate, createDenoiserNode, createTracker } from "${PACKAGE_NAME}/web";
window.result = (async () => {
  const tf = await calibrate({ microphones: [[0, 0], [0.08, 0]] }, { selfTest: false });
  const lines = (await createTracker({ tf, sampleRate: 16000 })).push([new Float32Array(16000), new Float32Array(16000)]);
  return [lines.length, (await createDenoiserNode(new AudioContext())).numberOfOutputs];
})();`;
const PAGE = '<script type="module" src="/main.js"></script>';

export async function tryWeb(project: string): Promise<void> {
  const tool = (name: string): string => join(packageRoot(), "node_modules", ".bin", name);
  writeFileSync(join(project, "main.js"), PROGRAM);
  writeFileSync(join(project, "index.html"), PAGE);
  writeFileSync(join(project, "typed.mts"), PROGRAM.replace("window.result =", "void"));
  call(project, tool("tsc"), [
    "typed.mts",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--lib",
    "es2023,dom",
    "--types",
    "",
  ]);
  call(project, tool("vite"), ["build", "--outDir", "vite", "--logLevel", "error"]);
  call(project, tool("esbuild"), ["main.js", "--bundle", "--format=esm", "--outdir=esbuild", "--log-level=error"]);
  writeFileSync(join(project, "esbuild", "index.html"), PAGE);

  const executablePath = installedProgram(process.env.CHROMIUM, "chromium", "chromium-browser", "google-chrome");
  if (!executablePath) return console.log("skipped: running the bundles, since there is no Chromium");
  const browser = await chromium.launch({ executablePath });
  try {
    for (const bundler of ["vite", "esbuild"]) {
      const page = await browser.newPage();
      await page.route("**", (route) => {
        const name = new URL(route.request().url()).pathname.replace(/\/$/, "/index.html");
        const contentType = name.endsWith(".js") ? "text/javascript" : "text/html";
        return route.fulfill({ contentType, body: readFileSync(join(project, bundler, name)) });
      });
      await page.goto("http://localhost/");
      assert.deepEqual(await page.evaluate("window.result"), [4, 1], bundler);
    }
  } finally {
    await browser.close();
  }
  console.log("ok: the web build works when Vite or esbuild bundles it");
}
