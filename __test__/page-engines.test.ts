// What the page does alike on a server and as a static folder.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ava from "ava";
import puppeteer from "puppeteer-core";
import { download, drop, FAKE, onBoth, opened, shoot, shows } from "./browser";
import { takeOf } from "./rounds";
import { clip, device, program, put, scratch, wav } from "./support";
import { HAS_WEB, hosting } from "./web-build";

onBoth("the demo needs no microphone, and leaves no calibration", async (t, url) => {
  const page = await opened(t, url, ["--use-fake-ui-for-media-stream=deny"]);
  await page.click("#try-demo");
  await page.locator("#talkers li").nth(2).waitFor();
  const angles = (await page.locator("#talkers .where b").allTextContents()).map(parseFloat);
  for (const [at, seat] of [40, 150, 245].entries()) t.true(Math.abs(angles[at] - seat) < 15, String(angles));
  if (process.env.SCREENSHOTS) await page.waitForTimeout(20_000);
  await shoot(page, "demo");
  t.is(await page.locator(".notice").count(), 0);
  await page.click("#back-to-live");
  await shows(page, "track-state", "Calibrate first");
});

onBoth("every tab uses a dropped calibration or geometry", async (t, url) => {
  const page = await opened(t, url, FAKE);
  await drop(page, { "tf.npz": readFileSync((await device()).path) });
  await shows(page, "device", "72 angles");
  const other = await page.context().newPage();
  await other.goto(url.href);
  await shows(other, "device", "Using tf.npz");
  for (const [name, text] of [
    ["a.csv", "x (mm);y (mm)\n-40;0\n40;0\n"],
    ["b.xml", '<MicArray><pos x="0" y="0"/><pos x="0.08" y="0"/></MicArray>'],
    ["c.yaml", "microphones: [[0, 0], [0.08, 0]]"],
  ]) {
    await drop(other, { [name]: Buffer.from(text) });
    await shows(page, "device", `Using ${name}: 2 microphones`);
  }
  await page.click("#tab-calibrate");
  t.regex(readFileSync(await download(page, page.locator("#dial-link")), "utf8"), /^<svg/);
});

const inFirefox = HAS_WEB && program("firefox-esr", "firefox") ? ava.serial : ava.skip;

inFirefox("in Firefox, the static page calibrates from a take, localizes a file and runs the demo", async (t) => {
  const browser = await puppeteer.launch({ browser: "firefox", executablePath: program("firefox-esr", "firefox") });
  t.teardown(() => browser.close());
  const [page, { url }] = [await browser.newPage(), await hosting(t)];
  const has = (id, text) =>
    page.waitForFunction(`${text}.test(document.querySelector("#${id}").textContent)`, { timeout: 120_000 });
  await page.goto(url.href);
  await has("round-length", /steps/);
  const { take } = await takeOf({ step: 20, turnSeconds: 1 });
  const pcm = Buffer.from(Int16Array.from(take, (sample) => 32_767 * sample).buffer).toString("base64");
  // As the first release stored a take.
  await page.evaluate(`new Promise((resolve) => {
    const pcm = new Blob([Uint8Array.from(atob("${pcm}"), (one) => one.charCodeAt(0))]);
    const take = { id: 1, elevation: 20, round: { step: "20", arc: "0:360", turnSeconds: "1" }, sampleRate: 16000, pcm };
    indexedDB.open("nmf-sound-localizer", 1).onsuccess = ({ target }) =>
      (target.result.transaction("takes", "readwrite").objectStore("takes").put(take).transaction.oncomplete = () => resolve());
  })`);
  await page.reload();
  await has("take-list", /take_elevation_20/);
  await page.waitForSelector("#recalibrate", { visible: true });
  await page.click("#recalibrate");
  await has("verdict", /of 100 talkers/);
  await page.waitForFunction('document.querySelector("#responses").naturalWidth > 0');
  await (await page.$("#file")).uploadFile(put(join(scratch(), "talk.wav"), wav(await clip(120))));
  await has("files", /talk\.wav1(1[6-9]|2[0-4])°/);
  await page.click("#try-demo");
  await has("talkers", /(3[5-9]|4[0-5])°/);
  const cleaned = await page.evaluate(`(async () => {
    const context = new OfflineAudioContext(1, 48000, 48000);
    const [tone, node] = [new OscillatorNode(context), await (await import("./index.js")).createDenoiserNode(context, { limit: 6 })];
    tone.connect(node).connect(context.destination);
    tone.start();
    return Math.max(...(await context.startRendering()).getChannelData(0).subarray(-4800));
  })()`);
  t.true(cleaned > 0.45 && cleaned < 1.05, String(cleaned));
  t.is(await page.$eval("#notices", (element) => element.textContent), "");
});
