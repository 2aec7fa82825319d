import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { circle, CIRCLE, delayed, heard, hiss, LINE, responsesOf, summed, voice, wave } from "./arrays";
import { apart, clip, device, joinSamples, noise, npy, put, RATE, scratch, SILENT, warningsInto } from "./support";

const placed = (microphones, more = {}) => api.calibrate({ microphones, ...more }, { selfTest: false, ...SILENT });
const audioOf = (samples) => ({ samples, sampleRate: RATE });
const found = async (samples, options) => (await api.localize(audioOf(samples), { ...SILENT, ...options })).sources;
const tracked = (samples, options) => collect(api.track(audioOf(samples), { ...SILENT, ...options }));
const share = (lines, angle) =>
  lines.filter(({ sources }) => sources.some((own) => apart(own.angle, angle) <= 10)).length / lines.length;
const power = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
const talk = async (...voices) => joinSamples(await Promise.all(voices.map(voice)));
const LENGTH = 5 * RATE;
const clap = noise(LENGTH, 7, 0.5).map((sample, at) =>
  at < 1.1 * RATE ? 0 : sample * Math.exp((1.1 * RATE - at) / 100),
);
const beeps = Float32Array.from(
  { length: LENGTH },
  (_, at) => 0.05 * Math.sin(at * 1.2) * Number(at % RATE > RATE / 2),
);
const alone = (sound, angle) => summed(wave(sound, CIRCLE, angle), hiss(CIRCLE, sound.length));

test("any sound is found, and says whether it is speech", async (t) => {
  const options = { tf: await placed(CIRCLE), sourceType: "any", sources: "auto" };
  for (const [sound, speech] of [
    [clap, false],
    [beeps, false],
    [await voice(2), true],
  ]) {
    const sources = await found(alone(sound, 130), options);
    t.true(
      sources.length === 1 && apart(sources[0].angle, 130) < 3 && sources[0].speech === speech,
      JSON.stringify(sources),
    );
  }
  const talker = (await heard(CIRCLE, 20)).samples;
  const inTurn = alone(clap, 250).map((samples, channel) => joinSamples([talker[channel], samples]));
  const both = await found(inTurn, { ...options, sources: 2 });
  t.deepEqual(
    both.toSorted((a, b) => a.angle - b.angle).map(({ angle, speech }) => [Math.round(angle / 10), speech]),
    [
      [2, true],
      [25, false],
    ],
  );
  t.deepEqual(await found(hiss(CIRCLE, LENGTH), options), []);
});

test("a clap gets a line at once and silence none, and without the option there is a hint", async (t) => {
  const [tf, said] = [await placed(CIRCLE), []];
  const lines = (await tracked(alone(clap, 300), { tf, sourceType: "any" })).filter(
    ({ sources }) => sources.length > 0,
  );
  t.like(lines[0], { end: 1.25, sources: [{ speech: false }] });
  t.true(share(lines, 300) === 1 && lines.at(-1).end < 3);
  t.is(share(await tracked(alone(clap, 300), { tf, ...warningsInto(said) }), 300), 0);
  await found(alone(beeps, 300), { tf, sources: "auto", ...warningsInto(said) });
  t.deepEqual(
    said.map((warning) => /--source-type any/.test(warning)),
    [true, true],
  );
});

test("a flat array gives elevations above it, a solid one from below too, and a line none", async (t) => {
  const solid = [...circle(4, 0.05).map(([x, y]) => [x, y, 0]), [0, 0, 0.06], [0, 0, -0.06]];
  for (const [microphones, elevation, expected] of [
    [CIRCLE, 50, 50],
    [CIRCLE, -35, 35],
    [solid, -25, -25],
    [solid, 60, 60],
  ]) {
    const [tf, { samples }] = [await placed(microphones), await heard(microphones, 110, { elevation })];
    const sources = [...(await found(samples, { tf })), (await tracked(samples, { tf })).at(-3).sources[0]];
    t.true(
      sources.every((own) => Math.abs(own.elevation - expected) < 5 && apart(own.angle, 110) < 4),
      JSON.stringify(sources),
    );
  }
  t.false("elevation" in (await found((await heard(LINE, 60)).samples, { tf: await placed(LINE) }))[0]);
});

test("the device's own noise is no source, whether it was recorded or is learned", async (t) => {
  const [tf, speech] = [await placed(CIRCLE), await talk(0, 1)];
  const fan = (seed, length, gain) =>
    alone(
      noise(length, seed, 1).map((sample) => gain * sample),
      200,
    );
  const level = Math.sqrt(power(speech) / power(noise(RATE, 1, 1)));
  const recorded = audioOf(fan(1, LENGTH, 0.01));
  const loud = summed(fan(2, speech.length, 3 * level), wave(speech, CIRCLE, 40));
  t.true(apart((await found(loud, { tf, noise: recorded }))[0].angle, 40) < 5);
  t.deepEqual(await found(fan(3, LENGTH, 0.1), { tf, noise: recorded, sourceType: "any", sources: "auto" }), []);

  const later = joinSamples([new Float32Array(2 * RATE), speech]);
  const lines = await tracked(summed(fan(4, later.length, level), wave(later, CIRCLE, 40)), { tf, sources: "auto" });
  t.true(
    share(lines, 200) === 0 && share(lines.slice(8), 40) > 0.75,
    `${share(lines, 200)} and ${share(lines.slice(8), 40)}`,
  );
  await t.throwsAsync(found(loud, { tf, noise: noise(LENGTH) }), { message: /The noise has 1 channel/ });
});

test("one microphone takes the same options", async (t) => {
  const [{ tf }, rush] = [await device(), (seed) => clip(200, { sound: noise(LENGTH, seed), snr: 60 })];
  const [talker, fan] = [await clip(40), await rush(2)];
  const both = talker.map((sample, at) => sample + Math.sqrt(power(talker) / power(fan)) * fan[at]);
  const options = { tf, noise: await rush(1), sourceType: "any", sources: "auto" };
  t.true(apart((await found(both, { ...options, sources: 1 }))[0].angle, 40) <= 10);
  t.deepEqual(await found(fan, options), []);
  t.like(await found(fan, { ...options, noise: undefined }), [{ speech: false }]);
  t.like(await found(talker, { ...options, noise: undefined }), [{ speech: true }]);
  t.true(share(await tracked(fan, { ...options, noise: undefined }), 200) > 0.7);
  t.is(share(await tracked(fan, options), 200), 0);
  t.deepEqual(await found(talker, { tf, ignore: "20:60", sources: "auto" }), []);
});

test("nothing is reported in an ignored sector, nor put down to its edge", async (t) => {
  const [tf, { samples }] = [await placed(CIRCLE), await heard(CIRCLE, [355, 120])];
  const angles = async (ignore) => (await found(samples, { tf, ignore })).map(({ angle }) => Math.round(angle / 5) * 5);
  t.deepEqual([await angles("340:10"), await angles([100, 140]), await angles("-20:10,100:140")], [[120], [355], []]);
  const lines = await tracked(samples, { tf, ignore: "340:10", sources: "auto" });
  t.true(lines.every(({ sources }) => sources.every(({ angle }) => apart(angle, 120) < 10)) && share(lines, 120) > 0.5);
  t.deepEqual(
    (await api.diarize(audioOf(samples), { tf, ignore: "340:10" })).speakers.map(({ angle }) => Math.round(angle / 5)),
    [24],
  );
  await t.throwsAsync(angles("170"), { message: /ignore must be two different azimuths/ });
});

test("the device's loudspeaker is cancelled by its playback channel", async (t) => {
  const [speech, played] = [await talk(0, 1, 2), await talk(3, 4, 5)];
  const echo = delayed(played, 300).map((sample, at) => sample + 0.3 * (played[at - 900] ?? 0));
  const microphones = summed(alone(speech, 40), wave(echo, CIRCLE, 200));
  const options = { tf: await placed(CIRCLE, { playback: [4] }), sources: "auto" };
  const lines = await tracked([...microphones, microphones[0].map((_, at) => played[at] ?? 0)], options);
  t.true(share(lines, 40) > 0.8 && share(lines.slice(8), 200) === 0, `${share(lines, 40)} and ${share(lines, 200)}`);
  t.true(share(await tracked(microphones, { ...options, tf: await placed(CIRCLE) }), 200) > 0.5);
});

test("measured microphones that are very close claim little", async (t) => {
  const angles = Array.from({ length: 72 }, (_, index) => 5 * index);
  const confidence = async (microphones) => {
    const path = put(`${scratch()}/responses.npy`, npy(...responsesOf(microphones, angles)));
    const tf = await api.calibrate(path, { angles, channel: "all", selfTest: false, ...SILENT });
    return (await found((await heard(microphones, 50)).samples, { tf }))[0].confidence;
  };
  t.true((await confidence(circle(3, 0.003))) < 0.7);
  t.true((await confidence(CIRCLE)) > 0.9);
});
