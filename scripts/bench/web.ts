// The web build in a worker of Chromium, against the addon and against real time. Run `npm run build:web` first.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { calibrate, enhance, track } from "../../ts";
import { collect } from "../../ts/audio/batch";
import { joinSamples } from "../../ts/audio/inputs";
import { native } from "../../ts/core/native";
import { packageRoot } from "../../ts/core/package";
import { perform } from "../../ts/core/task";
import { findAudio } from "../../ts/files/walk";
import { transferFunctionsAsNpz } from "../../ts/models/transfer-functions";
import { installedProgram } from "../programs";
import { medians, ONE, printRow, scenes, seconds } from "./harness";

const RATE = 48_000;
const CLIPS = 10;
const MICROPHONES = [0, 1, 2, 3].map((at) => [Math.cos, Math.sin].map((part) => 0.032 * part((at * Math.PI) / 2)));

/** It is sent a calibration's path or none, and answers with the seconds that pushing took, in blocks of 1024. */
const WORKER = `onmessage = async ({ data: [tf, count] }) => {
  const web = await import("/index.js");
  const bytes = async (path) => (await fetch(path)).arrayBuffer();
  const all = new Float32Array(await bytes("/samples"));
  const channels = Array.from({ length: count }, (_, at) => all.subarray((at * all.length) / count, ((at + 1) * all.length) / count));
  const options = { sampleRate: ${RATE}, onWarning() {} };
  const stream = await (tf ? web.createTracker({ ...options, tf: await bytes(tf), sources: "auto" }) : web.createDenoiser(options));
  const started = performance.now();
  for (let at = 0; at < channels[0].length; at += 1024) stream.push(channels.map((own) => own.subarray(at, at + 1024)));
  postMessage((performance.now() - started) / 1000);
}`;

export async function web(): Promise<void> {
  const folder = scenes("quiet");
  const recorded = join(folder, "..", "calibration");
  const body = await calibrate(join(recorded, "recorded"), { reference: join(recorded, "source"), selfTest: false });
  const array = await calibrate({ microphones: MICROPHONES }, { selfTest: false });
  const read = async (name: string): Promise<Float32Array> =>
    (await perform({}, (job) => native().stackAudio(job, [{ name, sampleRate: RATE }], RATE))).data;
  const speech = joinSamples(await Promise.all(findAudio(folder).slice(0, CLIPS).map(read)));
  // A plane wave from 0°, in whole samples.
  const four = [8, 4, 0, 4].map((lead, at) =>
    speech
      .subarray(lead, speech.length - 8 + lead)
      .map((sample, index) => sample + 1e-4 * Math.sin(index ** 2 * (at + 1))),
  );

  const browser = await chromium.launch({ executablePath: installedProgram(process.env.CHROMIUM, "chromium") });
  const [page, files] = [
    await browser.newPage(),
    new Map<string, string | Uint8Array>([
      ["/", ""],
      ["/bench.js", WORKER],
    ]),
  ];
  await page.route("**", (route) => {
    const name = new URL(route.request().url()).pathname;
    const content = files.get(name) ?? readFileSync(join(packageRoot(), "dist-web", name));
    return route.fulfill({
      contentType: name.endsWith(".js") ? "text/javascript" : "text/html",
      body: Buffer.from(content),
    });
  });
  await page.goto("http://localhost/");
  for (const [work, samples, tf] of [
    ["track, one microphone", [speech], body],
    ["track, four microphones", four, array],
    ["enhance, one microphone", [speech], undefined],
  ] as const) {
    files.set("/samples", new Uint8Array(joinSamples(samples).buffer));
    if (tf) files.set("/tf", transferFunctionsAsNpz(tf));
    const inBrowser = (): Promise<number> =>
      page.evaluate(`new Promise((resolve) => {
        const worker = new Worker("/bench.js", { type: "module" });
        worker.onmessage = ({ data }) => resolve(data);
        worker.postMessage([${tf ? '"/tf"' : "null"}, ${samples.length}]);
      })`);
    const audio = { samples, sampleRate: RATE };
    const natively = () =>
      seconds(() => (tf ? collect(track(audio, { tf, sources: "auto", ...ONE })) : enhance(audio, ONE)));
    const [ours, addon] = await medians(3, inBrowser, natively);
    printRow(
      `${work}, in Chromium`,
      ours!,
      addon!,
      `against the addon; ${(speech.length / RATE / ours!).toFixed(0)} times real time`,
    );
  }
  await browser.close();
}
