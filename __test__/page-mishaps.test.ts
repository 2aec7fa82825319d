// What hurried people do to the page.
import { readFileSync } from "node:fs";
import { calibrate, loadTransferFunctions, saveTransferFunctions } from "../ts";
import {
  download,
  drop,
  FAKE,
  microphoneOf,
  opened,
  settledNeedle,
  shoot,
  shows,
  simulatedRoom,
  startRound,
  talk,
  test,
} from "./browser";
import { tapsAt } from "./rounds";
import { serving } from "./serving";
import { apart, clip, device, joinSamples, noise, RATE, recordings, scratch, wav } from "./support";

const responses = Object.fromEntries([0, 90, 180, 270].map((angle) => [angle, [...tapsAt(angle)]]));

const isIdle = (page) => page.locator("#start-round").waitFor();
const ticked = (page) => page.locator("#take-list input").evaluateAll((boxes) => boxes.map(({ checked }) => checked));
const offered = async (page) => loadTransferFunctions(await download(page, page.locator("#tf-link[href]")));
const takeBytes = async (page) => readFileSync(await download(page, page.locator("#take-list a").first())).length;
const isInView = (page, id) =>
  page.locator(`#${id}`).evaluate((element) => {
    const { top, bottom, height } = element.getBoundingClientRect();
    return height > 0 && top >= -1 && bottom <= innerHeight + 1;
  });

test("Track follows a stereo microphone after a quiet start", async (t) => {
  const { url } = await serving(t, "--tf", (await device()).path);
  const speech = joinSamples([noise(5 * RATE, 1, 1e-3), ...Array(4).fill(await talk(120, [0, 1, 2, 3]))]);
  const page = await opened(t, url, microphoneOf([speech, noise(speech.length, 2, 1e-3)]));
  await page.click("#microphone-on");
  await shows(page, "talkers", "% sure");
  t.true(apart(await settledNeedle(page), 120) <= 10);
});

test("on a phone, a finished calibration outlives a stopped round, and is made of the takes that are ticked", async (t) => {
  const page = await opened(t, (await serving(t)).url, FAKE, simulatedRoom, { responses });
  page.on("dialog", (dialog) => dialog.accept());
  await page.setViewportSize({ width: 375, height: 667 });
  const topOf = async (id) => (await page.locator(`#${id}`).boundingBox()).y;
  t.true((await topOf("setup")) < (await topOf("start-round")), "order");

  await page.fill("#step", "90");
  await page.fill("#turn-seconds", "2");
  await page.keyboard.press("Tab");
  await shows(page, "round-length", "4 steps");
  await page.dblclick("#start-round", { delay: 80 });
  await shows(page, "instruction", "Turn clockwise to 180°");
  t.true(await isInView(page, "dial"), "dial");
  await shows(page, "device", "4 angles");
  await isIdle(page);
  t.true(await isInView(page, "verdict"), "verdict");
  const whole = await offered(page);

  await page.click("#start-round");
  await shows(page, "instruction", "Turn clockwise to 270°");
  await page.click("#stop-round");
  await shows(page, "take-list", "It does not count, since it was stopped early");
  await shoot(page, "stopped-early");
  t.deepEqual([await ticked(page), (await offered(page)).H], [[false, true], whole.H]);
  await page.locator("#take-list input").first().click();
  await shows(page, "verdict", "Unfinished");
  await isIdle(page);
  await shoot(page, "unfinished");
  await page.locator("#take-list input").last().click();
  await shows(page, "device", "4 angles");
  await isIdle(page);

  await page.click("#add-elevation");
  await shows(page, "instruction", "above the table");
  await startRound(page, 90);
  await shows(page, "device", "at 2 elevations");
  await isIdle(page);
  await page.locator("#take-list button", { hasText: "Delete" }).first().click();
  await page.locator("#device", { hasText: /4 angles$/ }).waitFor();
  await isIdle(page);
  t.true(await page.evaluate(() => document.querySelector("#takes").contains(document.activeElement)));
  t.is((await offered(page)).heights, undefined);
});

test("after a restart, a step is done again with its take's microphone, and can be undone", async (t) => {
  const { url, stop } = await serving(t);
  const page = await opened(t, url, FAKE, simulatedRoom, { responses, missed: 180, hasLaptop: true });
  await page.click("#microphone-on");
  await page.selectOption("#microphones", { label: "Body" });
  await startRound(page, 90);
  await shows(page, "redo-step", "180° (spoiled)");
  await page.selectOption("#microphones", { label: "Laptop" });
  await page.waitForFunction(() => localStorage.microphone.includes("Laptop"));

  await stop();
  await page.goto((await serving(t, "--port", url.port)).url.href);
  await shows(page, "redo-step", "180° (spoiled)");
  t.is(await page.locator("#dial .spoiled").count(), 1);
  await shoot(page, "restarted");
  await page.click("#resume-tracking");
  await shows(page, "track-state", "Listening");
  t.is(await page.inputValue("#microphones"), "id of Body");
  await page.click("#tab-calibrate");
  await page.selectOption("#microphones", { label: "Laptop" });

  const before = await takeBytes(page);
  await page.evaluate(() => (window.isMuted = true));
  await page.click("#redo");
  await shows(page, "notices", "Doing 180° again failed: the signal could not be heard");
  t.is(await takeBytes(page), before);
  await page.evaluate(() => (window.isMuted = false));
  await page.click("#redo");
  await shows(page, "take-list", "Undo the last redo");
  t.is(await page.inputValue("#microphones"), "id of Body");
  await page.locator("#redo-step", { hasNotText: "spoiled" }).waitFor();
  await page.click("text=Undo the last redo");
  await shows(page, "redo-step", "180° (spoiled)");
  t.is(await takeBytes(page), before);

  await page.reload();
  await page.click("#microphone-on");
  await shows(page, "microphones", "Body");
  t.is(await page.inputValue("#microphones"), "id of Body");
});

test("Check skips a silent trial and waits for a calibration that loads, which every tab then uses", async (t) => {
  const { url } = await serving(t, "--tf", (await device()).path);
  const page = await opened(t, url, microphoneOf(noise(20 * RATE, 1, 1e-3)));
  await page.click("#tab-check");
  await page.click("#listen");
  await shows(page, "check-verdict", "Nobody was heard");
  t.is(await page.locator("#trials li").count(), 0);

  const [other, path] = [await page.context().newPage(), `${scratch()}/turned.npz`];
  await other.goto(url.href);
  const turned = (await recordings()).map((take) => ({ ...take, angle: (take.angle + 100) % 360 }));
  await saveTransferFunctions(await calibrate(turned, { selfTest: false }), path);
  await page.route("**/calibration?name=*", (route) => setTimeout(() => route.continue(), 2000));
  await drop(page, { "turned.npz": readFileSync(path) });
  await drop(page, { "talk.wav": wav(await clip(75)) });
  await shows(page, "files", "sure");
  t.regex(await page.textContent("#files"), /talk\.wav17[3-7]°/);
  await shows(other, "device", "Using turned.npz");
});
