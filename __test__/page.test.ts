import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { calibrate, diarize, loadTransferFunctions, score, separate } from "../ts";
import { heard, LINE } from "./arrays";
import {
  download,
  drop,
  FAKE,
  microphoneOf,
  onBoth,
  opened,
  settledNeedle,
  shoot,
  shows,
  simulatedRoom,
  startRound,
  talk,
  test,
} from "./browser";
import { meeting } from "./meetings";
import { takeOf, tapsAt } from "./rounds";
import { serving } from "./serving";
import { apart, cli, clip, device, joinSamples, noise, put, RATE, scratch, SILENT, wav } from "./support";

onBoth("a take through the microphone calibrates, and the needle then points at the talker", async (t, url) => {
  const { take, reference } = await takeOf({ step: 20, turnSeconds: 1 });
  const speech = await talk(120, [0, 1, 2, 3]);
  const page = await opened(
    t,
    url,
    microphoneOf(joinSamples([take, new Float32Array(4 * RATE), ...Array(10).fill(speech)])),
  );
  await shoot(page, "start");
  await startRound(page, 20);
  await shows(page, "instruction", "Turn clockwise to 100°");
  await shoot(page, "round");
  await page.locator("#tf-link[href]").waitFor();
  t.regex(await page.textContent("#verdict"), /about \d+ of 100 talkers will be found/);
  await page.waitForFunction(() => document.querySelector("#responses").naturalWidth > 0);
  await shoot(page, "result");
  const tf = await loadTransferFunctions(await download(page, page.locator("#tf-link")));
  // A busy machine makes the fake microphone stutter, which spoils a step.
  t.true(tf.angles.length >= 15, tf.report.warnings.join("\n"));
  const again = await calibrate(await download(page, page.locator("#take-list a")), { reference, ...SILENT });
  t.deepEqual(again.angles, tf.angles);

  await page.click("#go-track");
  t.true(apart(await settledNeedle(page), 120) <= 10);
  await shows(page, "talkers", "% sure");
  t.true((await page.locator("#strip rect").count()) > 0);

  await page.press("#tab-track", "ArrowRight");
  for (const [angle, tally] of [
    [120, "1 of 1"],
    [300, "1 of 2"],
  ]) {
    await page.fill("#truth", String(angle));
    await page.press("#truth", "Enter");
    await shows(page, "tally", `of ${tally.at(-1)}`);
    t.true((await page.textContent("#tally")).includes(tally));
  }
  await shoot(page, "check");

  const [cwd, archive] = [scratch(), unzipSync(readFileSync(await download(page, page.locator("#save-archive"))))];
  for (const [name, bytes] of Object.entries(archive)) put(join(cwd, name), bytes);
  const [calibrating, evaluating] = String(Buffer.from(archive["README.txt"])).split("\n");
  t.is(cli(calibrating.split(" ").slice(1), { cwd }).status, 0);
  t.deepEqual((await loadTransferFunctions(join(cwd, "tf.npz"))).angles, tf.angles);
  t.like(cli([...evaluating.split(" ").slice(1), "--json"], { cwd }).lines[0], { clips: 2, accuracy: 50 });
});

onBoth("a dropped geometry makes the page listen with both channels of the microphone", async (t, url) => {
  const page = await opened(t, url, microphoneOf((await heard(LINE, 60)).samples));
  await page.setInputFiles("#file", put(join(scratch(), "mics.json"), JSON.stringify({ microphones: LINE })));
  await shows(page, "device", "2 microphones");
  await page.click("#microphone-on");
  await page.locator("#all-channels").waitFor();
  await shoot(page, "array");
  await page.click("#tab-track");
  t.true(apart(await settledNeedle(page), 60) <= 5);
});

test("a missed step is done again, an elevation is added, and takes outlive the microphone and the server", async (t) => {
  const { url, stop } = await serving(t);
  const responses = Object.fromEntries([0, 90, 180, 270].map((angle) => [angle, [...tapsAt(angle)]]));
  const page = await opened(t, url, FAKE, simulatedRoom, { responses, missed: 180 });
  await page.click("#test-level");
  await shows(page, "level-verdict", "Good");
  t.like(await page.evaluate(() => window.asked), {
    echoCancellation: false,
    noiseSuppression: false,
    autoGainControl: false,
  });

  await startRound(page, 90);
  await shows(page, "result-warnings", "the step at 180°");
  await shows(page, "redo-step", "180° (spoiled)");
  await shoot(page, "spoiled");
  await page.selectOption("#redo-step", { label: "180° (spoiled)" });
  await page.click("#redo");
  await shows(page, "instruction", "Face 180°");
  await shoot(page, "redo");
  await page.locator("#result-warnings", { hasNotText: "the step at 180°" }).waitFor({ state: "attached" });

  t.regex(await page.textContent("#verdict"), /none between them/);

  await page.click("#add-elevation");
  await shows(page, "instruction", "58 cm above the table");
  await page.click("#start-round");
  await shows(page, "instruction", "Turn clockwise to 270°");
  await page.evaluate(() => window.unplug());
  await shows(page, "notices", "The microphone was unplugged");
  await shows(page, "device", "at 2 elevations");
  await shows(page, "result-warnings", "The take 30° up stops early");

  await stop();
  await shows(page, "notices", "The server has stopped");
  await shoot(page, "stopped");
  t.true(readFileSync(await download(page, page.locator("#take-list a").first())).length > 10 * 2 * RATE);
  await page.goto((await serving(t, "--port", url.port)).url.href);
  await page.click("#recalibrate");
  await shows(page, "device", "at 2 elevations");
});

test("--tf starts at the compass, and a dropped file's name stays text", async (t) => {
  const { url } = await serving(t, "--tf", (await device()).path);
  const turns = await Promise.all(
    [
      [40, [0, 1]],
      [250, [2, 3]],
      [140, [4, 5]],
      [40, [1, 0]],
      [310, [3, 2]],
    ].map((own) => talk(...own)),
  );
  const page = await opened(t, url, microphoneOf(joinSamples(turns)));
  await shows(page, "track-state", "Turn on the microphone");
  await shoot(page, "off");
  await page.click("#microphone-on");
  t.true(apart(await settledNeedle(page), 40) <= 10);
  await page.getByLabel("Name of Talker 1").fill("<i>Chair");
  await page.locator("#talkers li").nth(1).waitFor();
  t.is(await page.getByLabel("Name of Talker 1").inputValue(), "<i>Chair");
  t.deepEqual((await page.locator("#lanes span").allTextContents()).slice(0, 2), ["<i>Chair", "Talker 2"]);
  const colours = await page
    .locator("#compass .seat circle")
    .evaluateAll((seats) => seats.map((seat) => getComputedStyle(seat).fill));
  t.true(colours.length > 1 && new Set(colours).size === colours.length);
  if (process.env.SCREENSHOTS) await page.waitForTimeout(45_000);
  // Chromium's resampler takes the top off the fake microphone's band, which the page duly says.
  for (const close of await page.locator(".notice button").all()) await close.click();
  await shoot(page, "track");

  await drop(page, { "<img src=x>.wav": wav(await clip(75, { seconds: 2 })), "notes.wav": Buffer.from([1, 2, 3]) });
  await shows(page, "files", "notes.wav is");
  t.regex(await page.textContent("#files"), /<img src=x>\.wav7[3-7]°/);
  t.is(await page.locator("#files img").count(), 0);
  await shoot(page, "files");
});

onBoth(
  "a dropped recording is diarized, and gives its RTTM and its tracks under the people's names",
  async (t, url) => {
    const { tf, path } = await device();
    const recording = await meeting(
      [0, 1, 0, 2, 1, 0].map((voice, turn) => [voice, 50 + 120 * voice, 0.5 + 3.3 * turn]),
    );
    const page = await opened(t, url, FAKE);
    await drop(page, { "a <b>.wav": wav(recording.samples) });
    await shows(page, "track-state", "Their tracks need a calibration");
    await shows(page, "recording-warnings", "voices alone");
    await shoot(page, "voices-alone");

    await drop(page, { "tf.npz": readFileSync(path) });
    await shows(page, "track-state", "3 people, each with a track");
    await page.getByLabel("Name of Talker 2").fill("The <guest>");
    t.deepEqual(await page.locator("#lanes span").allTextContents(), ["Talker 1", "The <guest>", "Talker 3"]);
    const { turns } = await diarize(recording, { tf });
    const rows = readFileSync(await download(page, page.locator("#rttm-link")), "utf8")
      .trim()
      .split("\n");
    t.deepEqual(
      rows.map((row) => row.split(" ")).map((fields) => [fields[1], Number(fields[3]), fields[7]]),
      turns.map(({ start, id }) => ["a_<b>", start, id === 2 ? "The_<guest>" : String(id)]),
    );
    const link = page.getByLabel("Download the track of talker 2");
    t.is(await link.getAttribute("download"), "a <b>_The <guest>.wav");
    const { sources } = await separate(recording, { tf, sources: "auto", output: scratch(), bits: 16 });
    const [ours, theirs] = [await download(page, link), sources[1].output];
    t.is(statSync(ours).size, statSync(theirs).size);
    t.true(((await score(theirs, ours)).siSdr ?? Infinity) > 50);
    await page.locator("#player").evaluate((player) => (player.currentTime = 5));
    await page.locator("#talkers .speaking.talker-1").waitFor();
    await shoot(page, "recording");

    await drop(page, { "fan.wav": wav(noise(3 * RATE)) });
    await shows(page, "track-state", "holds no speech");
    t.is(await page.locator("#talkers li, #rttm-link:visible").count(), 0);
    await shoot(page, "no-speech");
    await page.click("#back-to-live");
    await shows(page, "track-state", "Turn on the microphone");
    await page.setInputFiles("#meeting-file", put(join(scratch(), "notes.wav"), "no audio"));
    await shows(page, "notices", "notes.wav is");
    await shoot(page, "no-audio");
  },
);

test("a refused microphone, a missing one and a processed one each get their message", async (t) => {
  const { url } = await serving(t);
  const findsNone = () =>
    (navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException("", "NotFoundError")));
  const keepsGain = () => {
    const { getSettings } = MediaStreamTrack.prototype;
    MediaStreamTrack.prototype.getSettings = function () {
      return { ...getSettings.call(this), autoGainControl: true };
    };
  };
  for (const [name, args, message, prepare] of [
    ["refused", ["--use-fake-ui-for-media-stream=deny", FAKE[1]], /The microphone was refused/],
    ["missing", [FAKE[0]], /No microphone was found/, findsNone],
    ["processed", FAKE, /keeps automatic gain on/, keepsGain],
  ]) {
    const page = await opened(t, url, args, prepare);
    await page.click("#microphone-on");
    t.regex(await page.textContent(".notice"), message);
    await shoot(page, name);
  }
});
