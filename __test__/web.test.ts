// nmf-sound-localizer/web, against the addon.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import ava from "ava";
import * as addon from "../ts";
import { collect } from "../ts/audio/batch";
import { CIRCLE, heard, hiss, summed } from "./arrays";
import { FAKE, opened, test as inChromium } from "./browser";
import { meeting } from "./meetings";
import { takeOf } from "./rounds";
import { apart, clip, device, joinSamples, put, RATE, ROOT, scene, scratch, SILENT, siSdr, wav } from "./support";
import { HAS_WEB, hosting, WEB } from "./web-build";

const test = HAS_WEB ? ava.serial : ava.skip;
const inBrowser = HAS_WEB ? inChromium : ava.skip;
const loaded = () => import(pathToFileURL(join(WEB, "index.js")).href);

function pushed(stream, channels, size = 1234) {
  const results = [];
  for (let at = 0; at < channels[0].length; at += size)
    results.push(stream.push(channels.map((samples) => samples.subarray(at, at + size))));
  return [...results, stream.end()];
}

function agree(t, lines, expected) {
  const outline = (all) =>
    all.map(({ start, end, sources }) => [start, end, sources.map(({ id, speaking }) => [id, speaking])]);
  t.deepEqual(outline(lines), outline(expected));
  const [ours, theirs] = [lines, expected].map((all) => all.flatMap(({ sources }) => sources));
  t.true(ours.length > 5);
  for (const [at, { angle, confidence }] of ours.entries())
    t.true(apart(angle, theirs[at].angle) < 0.1 && Math.abs(confidence - theirs[at].confidence) < 0.01);
}

test("it exports what is promised", async (t) => {
  t.deepEqual(Object.keys(await loaded()), [
    "DataError",
    "UsageError",
    "calibrate",
    "createDenoiser",
    "createDenoiserNode",
    "createTracker",
    "createTrackerNode",
    "encodeTransferFunctions",
    "signal",
  ]);
});

test("its lines are the addon's, for one microphone and for an array", async (t) => {
  const web = await loaded();
  const turns = [0, 1, 0, 2].map((voice, turn) => [voice, 50 + 120 * voice, 0.5 + 2.7 * turn]);
  const array = await web.calibrate({ microphones: CIRCLE }, { selfTest: false });
  for (const [tf, microphones] of [
    [readFileSync((await device()).path)],
    [await web.encodeTransferFunctions(array), CIRCLE],
  ]) {
    const { samples } = await meeting(turns, microphones);
    const options = { sources: "auto", ...SILENT };
    const lines = pushed(await web.createTracker({ tf, sampleRate: RATE, ...options }), samples).flat();
    const path = put(join(scratch(), "tf.npz"), tf);
    agree(t, lines, await collect(addon.track(Readable.from([wav(samples)]), { tf: path, ...options })));
  }
});

test("its samples are the addon's, at any rate and with several channels", async (t) => {
  const [web, [noisy], { talkers }] = [await loaded(), await scene([40], { snr: 5 }), await heard(CIRCLE, 40)];
  for (const [channels, sampleRate] of [
    [[noisy], RATE],
    [[noisy], 44_100],
    [summed(talkers[0], hiss(CIRCLE, talkers[0][0].length, 0.02)), RATE],
  ]) {
    const ours = joinSamples(pushed(await web.createDenoiser({ sampleRate }), channels));
    const options = channels[1] ? { channel: "all" } : SILENT;
    const theirs = joinSamples(await collect(addon.enhanceStream(Readable.from([wav(channels, sampleRate)]), options)));
    t.is(ours.length, theirs.length);
    t.true(siSdr(theirs, ours) > 60, `${siSdr(theirs, ours)} dB`);
  }
});

test("its calibration from a take is the addon's", async (t) => {
  const [web, round] = [await loaded(), { step: 20, turnSeconds: 1 }];
  const { take, reference } = await takeOf(round);
  const ours = await web.calibrate(take, { reference: await web.signal(round), ...SILENT });
  const theirs = await addon.calibrate(take, { reference, ...SILENT });
  t.deepEqual(ours.angles, theirs.angles);
  t.true(siSdr(theirs.H.data, ours.H.data) > 60);
  t.true(Math.abs(ours.report.selfTest.expectedAccuracy - theirs.report.selfTest.expectedAccuracy) <= 1);
});

test("bad input gets a clear error, and the next call still works", async (t) => {
  const { calibrate, createDenoiser, createTracker, DataError, UsageError } = await loaded();
  const tf = readFileSync((await device()).path);
  for (const [work, instanceOf, message] of [
    [() => createTracker({ tf: tf.subarray(0, 9000), sampleRate: RATE }), DataError, /^The calibration is cut off/],
    [() => createTracker({ tf: "tf.npz", sampleRate: RATE }), UsageError, /tf must be the bytes/],
    [() => createTracker({ tf }), UsageError, /sampleRate .* is needed/],
    [() => createTracker({ tf, sampleRate: RATE, sources: 99 }), UsageError, /sources must be/],
    [() => createDenoiser({ sampleRate: RATE, model: tf }), DataError, /^The model /],
    [() => calibrate({ microphones: [[0, 0]] }), DataError, /has 1 microphone/],
  ])
    await t.throwsAsync(work, { instanceOf, message });
  const block = new Float32Array(500);
  for (const stream of [await createTracker({ tf, sampleRate: RATE }), await createDenoiser({ sampleRate: RATE })]) {
    t.throws(() => stream.push(block), { instanceOf: UsageError, message: /a Float32Array for each channel/ });
    stream.push([block]);
    t.throws(() => stream.push([block, block]), { instanceOf: UsageError, message: /first one had 1/ });
    t.throws(() => stream.push([block.with(3, NaN)]), { instanceOf: DataError, message: /NaN/ });
    stream.end();
    t.throws(() => stream.push([block]), { instanceOf: UsageError, message: /has ended/ });
  }
});

test("it runs in Node with no addon", (t) => {
  const code = `import { createDenoiser } from "nmf-sound-localizer/web";
    console.log((await createDenoiser({ sampleRate: 48000 })).push([new Float32Array(48000)]).length > 40000);`;
  const { stdout, stderr } = spawnSync(process.execPath, ["--no-addons", "--input-type=module", "-e", code], {
    cwd: ROOT,
    encoding: "utf8",
  });
  t.deepEqual([stdout, stderr], ["true\n", ""]);
});

const modelsIn = (asked) => asked.flatMap((name) => /^parts\/(denoiser|estimator|voices|picker)/.exec(name)?.[1] ?? []);

inBrowser("the denoiser's node cleans on the audio thread, and loads no model of the tracker", async (t) => {
  const [{ url, asked }, [noisy]] = [await hosting(t), await scene([40], { snr: 5 })];
  const page = await opened(t, url, FAKE);
  const output = await page.evaluate(`(async () => {
    const { createDenoiserNode } = await import("./index.js");
    const [samples, context] = [Float32Array.from(${JSON.stringify([...noisy])}), new OfflineAudioContext(1, 48000, 16000)];
    const buffer = context.createBuffer(1, samples.length, 16000);
    buffer.copyToChannel(samples, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(await createDenoiserNode(context)).connect(context.destination);
    source.start();
    return [...(await context.startRendering()).getChannelData(0)];
  })()`);
  const late = 0.05 * RATE;
  t.true(siSdr((await addon.enhance(noisy)).samples.subarray(0, -late), output.slice(late)) > 60);
  t.deepEqual(modelsIn(asked), ["denoiser"]);
  const refusal = 'import("./index.js").then((web) => web.createDenoiserNode(new AudioContext(), { limit: "é" }))';
  await t.throwsAsync(page.evaluate(refusal), { message: /limit must be .* not "é"/ });
});

inBrowser("the tracker's node follows a MediaStream in a worker, and loads no model of the denoiser", async (t) => {
  const [{ url, asked }, talk, { path }] = [await hosting(t), await clip(120), await device()];
  const page = await opened(t, url, [...FAKE, "--autoplay-policy=no-user-gesture-required"]);
  const angle = await page.evaluate(`new Promise(async (resolve) => {
    const { createTrackerNode } = await import("./index.js");
    const tf = Uint8Array.from(atob("${readFileSync(path).toString("base64")}"), (one) => one.charCodeAt(0));
    const context = new AudioContext({ sampleRate: 16000 });
    const [buffer, microphone] = [context.createBuffer(1, 48000, 16000), context.createMediaStreamDestination()];
    buffer.copyToChannel(Float32Array.from(${JSON.stringify([...talk])}), 0);
    const source = new AudioBufferSourceNode(context, { buffer, loop: true });
    source.connect(microphone);
    source.start();
    const onLine = ({ end, sources }) => end > 3 && sources[0] && resolve(sources[0].angle);
    context.createMediaStreamSource(microphone.stream).connect(await createTrackerNode(context, { tf, onLine }));
  })`);
  t.true(apart(angle, 120) < 5);
  t.deepEqual(modelsIn(asked), ["estimator", "estimator"]);
});
