import test from "ava";
import { localize, track } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { apart, clip, device, noise, RATE, SILENT, stageOf, warningsInto } from "./support";

const HIGH = stageOf(native().scatterer(evenlySpaced(360), 11));
test("what fits no direction gets a low confidence and a warning", async (t) => {
  const { tf } = await device();
  const bare = stageOf({ shape: [1, 360], data: new Float32Array(360).fill(1) });
  const tune = Float32Array.from(
    { length: 3 * RATE },
    (_, n) =>
      [1, 2, 3, 4].reduce((sum, k) => sum + Math.sin(0.1 * k * n * 2 ** (Math.floor(n / 6000) / 6)) / k, 0) *
      Math.exp(-(n % 6000) / 3000),
  );
  const cases = [
    [await clip(50, { stage: HIGH }), 1],
    [await clip(50, { stage: bare }), 1],
    [await clip([50, 200], { stage: HIGH }), 2],
    [await clip(50, { sound: tune }), 1],
    [noise(3 * RATE), 2],
  ];
  for (const [index, [audio, count]] of cases.entries()) {
    const { sources, warnings = [] } = await localize(audio, { tf, sources: count, ...SILENT });
    t.true(
      sources.every(({ confidence }) => confidence < 0.25),
      `case ${index}: ${JSON.stringify(sources)}`,
    );
    t.regex(warnings.join(), /fits no calibrated direction.*another device/, `case ${index}`);
  }
  const said = [];
  const lines = await collect(track(await clip(50, { stage: HIGH, seconds: 6 }), { tf, ...warningsInto(said) }));
  t.true(lines.at(-1).sources[0].confidence < 0.25);
  t.regex(said.join(), /fits no calibrated direction/);
});

test("the band of a low-passed recording is found, whatever its rate says", async (t) => {
  // A windowed sinc that ends at 5 kHz.
  const filter = Array.from(
    { length: 129 },
    (_, n) =>
      (n === 64 ? 0.625 : Math.sin(0.625 * Math.PI * (n - 64)) / (Math.PI * (n - 64))) *
      Math.sin((Math.PI * n) / 128) ** 4,
  );
  const [audio, { tf }, said] = [await clip(140), await device(), []];
  const dull = audio.map((_, n) => filter.reduce((sum, tap, k) => sum + tap * (audio[n - k] ?? 0), 0));
  const found = await localize(dull, { tf, ...warningsInto(said) });
  const lines = await collect(track(dull, { tf, ...warningsInto(said) }));
  t.true([found, lines.at(-1)].every(({ sources }) => apart(sources[0].angle, 140) < 5));
  t.is(said.length, 2);
  for (const warning of said) t.regex(warning, /narrower band.* to 4[6-9]\d\d Hz/);
});
