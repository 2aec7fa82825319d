// The page in Chromium. With SCREENSHOTS set to a folder, each state is saved there: light and wide, dark and narrow.
import { join } from "node:path";
import ava from "ava";
import { chromium } from "playwright-core";
import { native } from "../ts/core/native";
import { serving } from "./serving";
import { apart, CHROMIUM, clip, joinSamples, put, RATE, scratch } from "./support";
import { HAS_WEB, hosting } from "./web-build";

export const test = CHROMIUM ? ava.serial : ava.skip;

/** Once with a server, and once as a static folder. */
export function onBoth(title, body) {
  test(`with a server, ${title}`, async (t) => body(t, (await serving(t)).url));
  (HAS_WEB ? test : ava.skip)(`with no server, ${title}`, async (t) => body(t, (await hosting(t)).url));
}

export const FAKE = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"];

/** The fake microphone plays these samples from the moment that it is turned on. */
export function microphoneOf(samples) {
  const channels = Array.isArray(samples) ? samples : [samples];
  const file = Buffer.concat([
    native().streamHeader(RATE, channels.length, 16),
    native().toBytes(native().interleave(channels), 16),
  ]);
  file.writeUInt32LE(file.length - 8, 4);
  file.writeUInt32LE(file.length - 44, 40);
  return [...FAKE, `--use-file-for-fake-audio-capture=${put(join(scratch(), "microphone.wav"), file)}`];
}

export async function opened(t, url, args, prepare = undefined, data = undefined) {
  const browser = await chromium.launch({ executablePath: CHROMIUM, args });
  t.teardown(() => browser.close());
  const page = await (await browser.newContext({ viewport: { width: 1100, height: 720 } })).newPage();
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => t.fail(error.message));
  page.on("request", (asked) => t.is(new URL(asked.url().replace(/^blob:/, "")).hostname, "127.0.0.1"));
  if (prepare) await page.context().addInitScript(`const __name = (own) => own; (${prepare})(${JSON.stringify(data)})`);
  await page.goto(url.href);
  await page.locator("[role=tabpanel]:visible").waitFor();
  return page;
}

export async function shoot(page, name) {
  if (!process.env.SCREENSHOTS) return;
  const before = page.viewportSize();
  for (const [colorScheme, width] of [
    ["light", 1100],
    ["dark", 390],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 720 });
    await page.evaluate(() => scrollTo(0, 0));
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
  }
  await page.setViewportSize(before);
}

export const shows = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor();

export async function download(page, link) {
  const [file] = await Promise.all([page.waitForEvent("download"), link.click()]);
  return file.path();
}

export async function drop(page, files) {
  const encoded = Object.entries(files).map(([name, bytes]) => [name, bytes.toString("base64")]);
  const dataTransfer = await page.evaluateHandle((all) => {
    const transfer = new DataTransfer();
    for (const [name, text] of all)
      transfer.items.add(new File([Uint8Array.from(atob(text), (one) => one.charCodeAt(0))], name));
    return transfer;
  }, encoded);
  await page.dispatchEvent("body", "drop", { dataTransfer });
}

export async function startRound(page, step) {
  await page.fill("#step", String(step));
  await page.fill("#turn-seconds", "1");
  await page.keyboard.press("Tab");
  await shows(page, "round-length", `${360 / step} steps`);
  await page.press("#start-round", "Enter");
}

export async function talk(angle, voices) {
  return joinSamples(await Promise.all(voices.map((voice) => clip(angle, { voice })))).map((sample) => 0.5 * sample);
}

/** The needle's own rotation, once it has pointed the same way for a second. */
export async function settledNeedle(page) {
  const seen = [];
  while (seen.length < 10 || seen.slice(-10).some((angle) => apart(angle, seen.at(-1)) > 3)) {
    seen.push(-Number(/rotate\((.*)\)/.exec(await page.locator("#compass .needle").getAttribute("transform"))[1]));
    await page.waitForTimeout(100);
  }
  return seen.at(-1);
}

/**
 * In the page: a room in which a person turns the device as the dial says, but for one miss. Only the microphone
 * "Body" is in the device. With `hasLaptop`, the default is another one. `window.isMuted` silences the loudspeaker. */
export function simulatedRoom({ responses, missed, hasLaptop }) {
  const labels = hasLaptop ? ["Laptop", "Body"] : ["Body"];
  let room, body, label, watcher;
  const turn = (angle) => {
    const taps = label === "Body" ? responses[angle] : [1];
    const buffer = new AudioBuffer({ length: taps.length, sampleRate: room.sampleRate });
    buffer.copyToChannel(
      Float32Array.from(taps, (tap) => 0.1 * tap),
      0,
    );
    body.buffer = buffer;
  };
  navigator.mediaDevices.enumerateDevices = async () =>
    labels.map((name) => ({ kind: "audioinput", deviceId: `id of ${name}`, label: name }));
  navigator.mediaDevices.getUserMedia = async (asked) => {
    [window.asked, label] = [asked.audio, asked.audio.deviceId?.exact.replace("id of ", "") ?? labels[0]];
    room = new AudioContext({ sampleRate: 16_000 });
    body = new ConvolverNode(room, { disableNormalization: true });
    const [microphone, hum] = [room.createMediaStreamDestination(), new ConstantSourceNode(room, { offset: 1e-5 })];
    body.connect(microphone);
    hum.connect(microphone);
    hum.start();
    turn(0);
    const reading = document.querySelector("#dial .reading");
    watcher?.disconnect();
    watcher = new MutationObserver(() => {
      const angle = parseFloat(reading.textContent);
      if (angle === missed && !sessionStorage.hasMissed) sessionStorage.hasMissed = true;
      else if (responses[angle]) turn(angle);
    });
    watcher.observe(reading, { childList: true });
    const [track] = microphone.stream.getTracks();
    const settings = { ...track.getSettings(), deviceId: `id of ${label}` };
    Object.defineProperties(track, { label: { value: label }, getSettings: { value: () => settings } });
    window.unplug = () => track.dispatchEvent(new Event("ended"));
    return microphone.stream;
  };
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (when, ...part) {
    const heard = new AudioBufferSourceNode(room, { buffer: this.buffer });
    if (!window.isMuted) heard.connect(body);
    start.call(heard, room.currentTime + Math.max(0, when - this.context.currentTime), ...part);
    start.call(this, when, ...part);
  };
}
