import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { calibrate, evaluate, inspect, loadTransferFunctions, localize, separate, track } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { cli, clip, noise, put, RATE, recordings, scratch, SILENT, stageOf, wav } from "./support";

const HIGH = stageOf(native().scatterer(evenlySpaced(360), 11));
const raised = (async () => {
  const root = scratch();
  for (const [folder, stage] of [
    ["elevation_05", undefined],
    ["Elevation_35", HIGH],
  ]) {
    for (const {
      angle,
      recordings: [heard],
      references: [played],
    } of await recordings(evenlySpaced(36), stage)) {
      put(join(root, "recorded", folder, `angle_${angle}`, "take.wav"), wav(heard));
      put(join(root, "source", folder, `angle_${angle}.wav`), wav(played));
    }
  }
  const path = join(root, "tf.npz");
  const { text } = cli(["calibrate", join(root, "recorded"), "--reference", join(root, "source"), "-o", path]);
  return { root, path, text };
})();

test("elevation folders give a calibration of several elevations, whose H is the lowest ring's", async (t) => {
  const { root, path, text } = await raised;
  t.regex(text, /36 angles.*2 elevations from 5° to 35°[^]*Elevation matters much/);
  t.like(await inspect(path), { elevations: [5, 35], angles: evenlySpaced(36) });
  const low = await calibrate(join(root, "recorded/elevation_05"), { reference: join(root, "source/elevation_05") });
  t.deepEqual((await loadTransferFunctions(path)).H, low.H);
  t.is((await localize(await clip(70), { tf: low })).sources[0].elevation, undefined);
  const output = join(root, "tf.pth");
  const made = await calibrate(join(root, "recorded"), { reference: join(root, "source"), output, selfTest: false });
  t.deepEqual(await loadTransferFunctions(output), made);
});

test("localize, evaluate, track and separate use every elevation, and say which", async (t) => {
  const [{ path: tf }, csv] = [await raised, join(scratch(), "table.csv")];
  const [low, high] = [await clip(72), await clip(203, { voice: 1, stage: HIGH })];
  const mix = low.map((sample, at) => sample + high[at]);
  const directions = (sources) =>
    sources
      .map(({ angle, elevation }) => [Math.round(angle / 10), Math.round(elevation)])
      .toSorted((a, b) => a[0] - b[0]);
  t.deepEqual(directions((await localize(low, { tf })).sources), [[7, 5]]);
  t.deepEqual(directions((await collect(track(high, { tf, csv }))).at(-1).sources), [[20, 35]]);
  t.regex(readFileSync(csv, "utf8"), /confidence,elevation\r?\n[^]*,35\r?\n$/);
  t.deepEqual(directions((await separate(mix, { tf })).sources), [
    [7, 5],
    [20, 35],
  ]);
  t.is((await evaluate([{ audio: high, angles: [203] }], { tf, csv })).accuracy, 100);
  t.regex(readFileSync(csv, "utf8"), /failure,elevation\r?\n.*,35\r?\n$/);
});

test("elevations that make no sense are refused by name", async (t) => {
  const refuses = async (names, message) => {
    const root = scratch();
    for (const name of names) put(join(root, name, "take.wav"), wav(noise(RATE)));
    mkdirSync(join(root, "notes"));
    await t.throwsAsync(calibrate(root, SILENT), { message });
  };
  await refuses(["elevation_95/angle_0"], /elevation_95 does not name an elevation/);
  await refuses(["elevation_5/angle_0", "elevation_05/angle_0"], /are the same elevation/);
  await refuses(["elevation_5/angle_0", "angle_10"], /angle_10 has no elevation/);
  await refuses(["elevation_5/angle_0", "elevation_20/angle_0"], /only one angle at its lowest elevation, 5°/);
  const [first, second] = await recordings([0, 90]);
  await t.throwsAsync(calibrate([{ ...first, elevation: 10 }, second]), { message: /for all directions or for none/ });
});
