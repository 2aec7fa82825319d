import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { enhance, inspect, run, score, segment, separate, track } from "../ts";
import { collect } from "../ts/audio/batch";
import { afterWidestGap, evenlySpaced } from "../ts/core/angles";
import {
  cli,
  clip,
  device,
  joinSamples,
  noise,
  noiseFolders,
  put,
  RATE,
  scene,
  scratch,
  SILENT,
  siSdr,
  speechFolders,
  warningsInto,
  wav,
} from "./support";

test("bits gives integers of that size, and says where they clip", async (t) => {
  const speech = await clip(40);
  const { samples } = await enhance(speech);
  for (const bits of [16, 24]) {
    const { output } = await enhance(speech, { bits, output: join(scratch(), "clean.wav"), onWarning: t.fail });
    const file = readFileSync(output);
    const at = file.indexOf("data") + 8;
    t.is(file.readUInt16LE(34), bits);
    const error = (sample, index) => file.readIntLE(at + (index * bits) / 8, bits / 8) - sample * 2 ** (bits - 1);
    t.true(samples.every((sample, index) => Math.abs(error(sample, index)) <= 1));
  }
  for (const [bits, expected] of [
    [16, /clipped at 16 bits/],
    [32, /over full scale, and will clip/],
  ]) {
    const said = [];
    await enhance(speech, { bits, loudness: -2, output: scratch(), ...warningsInto(said) });
    t.regex(said.join(), expected);
  }
});

test("a stream into a file gets its true lengths, unless the file is appended to", async (t) => {
  const input = wav(await clip(40, { seconds: 1 }));
  for (const [flag, length] of [
    ["w", 2 * RATE],
    ["a", undefined],
  ]) {
    const path = join(scratch(), "clean.wav");
    const descriptor = openSync(path, flag);
    t.is(cli(["enhance", "-"], { input, stdio: ["pipe", descriptor, "pipe"] }).status, 0);
    closeSync(descriptor);
    t.is(readFileSync(path).length, 44 + 2 * RATE);
    if (length) t.is(readFileSync(path).readUInt32LE(40), length);
    t.like(await inspect(path, { onWarning: t.fail }), { frames: RATE });
  }
});

test("a config file is never overwritten, and a saved one runs again as it is", async (t) => {
  const [root, { path: tf }] = [scratch(), await device()];
  const [clips, config] = [await speechFolders(join(root, "clips"), [30], 2), put(join(root, "own.json"), "{}")];
  t.regex(cli(["evaluate", clips, "--tf", tf, "--config", config, "--csv", config]).stderr, /own.json is an input/);
  t.is(readFileSync(config, "utf8"), "{}");
  const [first, again] = [join(root, "first"), join(root, "again")];
  t.is(cli(["run", clips, "--tf", tf, "--tolerance-degrees", 5, "-o", first, "--verbose"]).status, 0);
  t.is(cli(["run", "--config", join(first, "config.json"), "-o", again]).status, 0);
  t.deepEqual(readFileSync(join(again, "clips.csv")), readFileSync(join(first, "clips.csv")));
});

test("what a killed run left is removed, and what a running one writes is not", async (t) => {
  const [output, ended] = [scratch(), spawnSync(process.execPath, ["-e", ""]).pid];
  const partial = [ended, process.ppid].map((pid) => put(join(output, `.${pid}-0-abc.partial`), "half"));
  await enhance(noise(RATE), { output });
  t.deepEqual(partial.map(existsSync), [false, true]);
});

/** Less its running mean over 6 ms. */
const withoutLows = (samples) =>
  samples.map((sample, at) => sample - samples.subarray(Math.max(0, at - 48), at + 49).reduce((a, b) => a + b) / 97);

test("an offset, a rumble or a thump spoils neither enhance nor segment", async (t) => {
  // The synthesised voices have 1% of their energy under 60 Hz, which would go with a rumble.
  const [noisy, clean] = (await scene([40], { snr: 15 })).map((own) => withoutLows(withoutLows(own)));
  const peak = noisy.reduce((most, sample) => Math.max(most, sample), 0);
  const talk = joinSamples([noise(2 * RATE, 1, peak / 100), noisy, noise(2 * RATE, 2, peak / 100)]);
  const rate = async (samples) => [
    siSdr(clean, (await enhance(samples)).samples.subarray(2 * RATE, 5 * RATE)),
    (await segment(samples)).snr,
  ];
  const [quality, snr] = await rate(talk);
  const thump = (at) => (at > RATE ? Math.exp((RATE - at) / 1000) * Math.sin((at - RATE) / 100) : 0);
  for (const low of [() => 0.5, (at) => 0.2 * Math.sin(at / 150), thump]) {
    const [ownQuality, ownSnr] = await rate(talk.map((sample, at) => sample + peak * low(at)));
    t.true(ownQuality > quality - 1.5, `${ownQuality} against ${quality}`);
    t.true(Math.abs(ownSnr - snr) < 2, `${ownSnr} against ${snr}`);
  }
});

test("run's self-test listens in the run's own band", async (t) => {
  const root = scratch();
  const { recorded, source } = await noiseFolders(root, evenlySpaced(36));
  const speechDataRoot = await speechFolders(join(root, "speech"), [30], 1);
  const promised = async (band) => {
    const output = scratch();
    await run(recorded, { reference: source, speechDataRoot, output, ...band, ...SILENT });
    return (await inspect(join(output, "tf.npz"))).report.selfTest.expectedAccuracy;
  };
  t.true((await promised({ freqMin: 500, freqMax: 1500 })) < (await promised({})) - 20);
});

test("angles wrap in Audacity's labels and on the plot's axis", async (t) => {
  const [{ tf }, labels] = [await device(), join(scratch(), "labels.txt")];
  await collect(track(await clip(356, { speed: 2.5 }), { tf, labels }));
  t.regex(readFileSync(labels, "utf8"), /^[^\n]*talker \d at (35\d|\d)°\n$/);
  t.is(afterWidestGap([2, 355, 10, 350]), 350);
  t.is(afterWidestGap([100, 40]), 40);
});

test("an angle at which nobody talks gives silence, when the talkers are counted", async (t) => {
  const [{ tf }, said] = [await device(), []];
  const { sources } = await separate(await clip(40), { tf, angle: [200], sources: "auto", ...warningsInto(said) });
  t.true(sources[0].samples.every((sample) => sample === 0));
  t.regex(said.join(), /no talker near 200°/);
});

test("score names the lag of a late estimate", async (t) => {
  const [speech, said] = [await clip(40), []];
  await score(speech, joinSamples([new Float32Array(200), speech.subarray(0, -200)]), warningsInto(said));
  t.regex(said.join(), /200 samples \(12.5 ms\) behind/);
});
