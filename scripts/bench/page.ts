// How much later the page shows a turn than `track` gives it, on the very samples that the page heard.
//     NMF_LOCALIZER_DATA=… CHROMIUM=… tsx scripts/bench/page.ts
import { join } from "node:path";
import { chromium } from "playwright-core";
import { calibrate, track } from "../../ts";
import { collect } from "../../ts/audio/batch";
import { joinSamples } from "../../ts/audio/inputs";
import { readDataset } from "../../ts/audio/dataset";
import { angularDistance } from "../../ts/core/angles";
import { native } from "../../ts/core/native";
import { median } from "../../ts/core/statistics";
import { perform } from "../../ts/core/task";
import { serve } from "../../ts/server";
import { scenes, WORK } from "./harness";

const [RATE, TURNS, TURN_SECONDS] = [16_000, 40, 3];

/** In the page: keeps each block that is sent, and notes how many there were whenever the needle is drawn. */
const WATCH = `
  const { send } = WebSocket.prototype;
  window.blocks = []; window.needles = [];
  WebSocket.prototype.send = function (block) {
    window.rate = Number(new URL(this.url).searchParams.get("sampleRate"));
    blocks.push(block); window.sentAt = performance.now(); send.call(this, block);
  };
  new MutationObserver(() => requestAnimationFrame(() => needles.push({
    time: (blocks.length * blocks[0]?.length) / window.rate + (performance.now() - window.sentAt) / 1000,
    angle: parseFloat(document.querySelector("#compass .reading").textContent),
  }))).observe(document.querySelector("#compass"), { childList: true, subtree: true });`;
const HEARD = `new Promise((resolve) => {
  const reader = new FileReader();
  reader.onload = () => resolve({ rate, needles, sound: reader.result.split(",")[1] });
  reader.readAsDataURL(new Blob(blocks));
})`;

interface Reading {
  time: number;
  angle: number;
}

async function main(): Promise<void> {
  const folder = join(scenes("quiet"), "..", "calibration");
  const tf = await calibrate(join(folder, "recorded"), { reference: join(folder, "source"), selfTest: false });
  const clips = (await readDataset(scenes("quiet"))).slice(0, TURNS);
  const read = (name: unknown) =>
    perform({}, (job) => native().stackAudio(job, [{ name: String(name), sampleRate: RATE }], RATE));
  const talk = joinSamples(
    (await Promise.all(clips.map(({ audio }) => read(audio)))).map(({ data }) => data.subarray(0, TURN_SECONDS * RATE)),
  );
  const microphone = join(WORK, "microphone.wav");
  await perform({}, (job) => new (native().WavWriter)(microphone, microphone, RATE, 16).write(job, talk, 1, true));

  const stop = new AbortController();
  const fake = ["ui-for-media-stream", "device-for-media-stream"].map((part) => `--use-fake-${part}`);
  const args = [...fake, `--use-file-for-fake-audio-capture=${microphone}`];
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args });
  const page = await browser.newPage();
  await page.goto((await serve({ tf, port: 0, signal: stop.signal })).url);
  await page.evaluate(`${WATCH} 0`);
  await page.click("#microphone-on");
  await page.waitForTimeout(1000 * TURNS * TURN_SECONDS);
  const { rate, needles, sound } = await page.evaluate<{ rate: number; needles: Reading[]; sound: string }>(HEARD);
  await browser.close();
  stop.abort();

  const samples = new Float32Array(Uint8Array.from(Buffer.from(sound, "base64")).buffer);
  const lines = await collect(track({ samples, sampleRate: rate }, { tf, onWarning() {} }));
  const tracked = lines.map(({ end, sources }) => ({ time: end, angle: sources[0]?.angle ?? NaN }));
  const delays = clips.flatMap(({ angles: [truth] }, turn) => {
    const isRight = ({ time, angle }: Reading): boolean =>
      Math.floor(time / TURN_SECONDS) === turn && angularDistance(angle, truth!) <= 10;
    const [shown, given] = [needles.find(isRight), tracked.find(isRight)];
    return given ? (shown?.time ?? Infinity) - given.time : [];
  });
  const within = delays.filter((delay) => delay <= 0.3).length;
  console.log(
    `${within} of ${delays.length} turns within 0.3 s; median ${median(delays).toFixed(2)} s, latest ${Math.max(...delays).toFixed(2)} s`,
  );
}

void main();
