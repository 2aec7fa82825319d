import { join } from "node:path";
import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { evenlySpaced } from "../ts/core/angles";
import { circle, CIRCLE, delayed, heard, hiss, LINE, responsesOf, summed, voice, wave } from "./arrays";
import { takeOf } from "./rounds";
import { apart, cli, joinSamples, noise, npy, put, RATE, scratch, SILENT, TAPS, warningsInto, wav } from "./support";

const placed = (microphones, more = {}) => api.calibrate({ microphones, ...more }, { selfTest: false, ...SILENT });
const found = async (audio, tf, options = {}) => (await api.localize(audio, { tf, ...SILENT, ...options })).sources;
const audioOf = (samples) => ({ samples, sampleRate: RATE });

async function finds(t, tf, microphones, angles, within = 2, options = {}) {
  for (const angle of angles) {
    const [source] = await found(await heard(microphones, angle, options), tf);
    t.true(apart(source.angle, angle) <= within && source.confidence > 0.9, `${angle}°: ${JSON.stringify(source)}`);
  }
}

test("a geometry finds talkers counter-clockwise from +x, also from 45° up and whatever its shape", async (t) => {
  const oblong = [-0.08, 0.08].flatMap((x) => [-0.025, 0.025].map((y) => [x + 3, y - 2]));
  const solid = [...circle(3, 0.04), [0, 0, 0.06]];
  for (const microphones of [CIRCLE, oblong, solid, circle(6, 0.2)]) {
    const tf = await placed(microphones);
    await finds(
      t,
      tf,
      microphones.map(([x, y, z]) => (microphones === oblong ? [x - 3, y + 2] : [x, y, z])),
      [3, 122, 268],
    );
    if (microphones !== oblong) await finds(t, tf, microphones, [41, 199], 3, { elevation: 45 });
  }
});

test("a line says that it has one side, and answers there", async (t) => {
  const said = [];
  const tf = await api.calibrate({ microphones: LINE }, warningsInto(said));
  t.regex(said.join(), /line.*two sides.*0° to 180°/);
  t.true(apart((await found(await heard(LINE, 290), tf))[0].angle, 70) < 3);
  const upright = LINE.map(([x, y]) => [y, x]);
  t.true(apart((await found(await heard(upright, 200), await placed(upright)))[0].angle, -20) < 3);
});

test("talkers are counted, and a steady noise is no talker unless it is asked for", async (t) => {
  const tf = await placed(CIRCLE);
  for (const angles of [[100], [100, 140], [20, 140, 260]]) {
    const sources = await found(await heard(CIRCLE, angles, { first: 4 }), tf, { sources: "auto" });
    const errors = sources.map(({ angle }) => Math.min(...angles.map((own) => apart(own, angle))));
    t.true(errors.length === angles.length && errors.every((error) => error < 5), JSON.stringify(sources));
  }
  const fan = wave(noise(4 * RATE, 3, 0.03), CIRCLE, 300);
  const alone = audioOf(summed(fan, hiss(CIRCLE, 4 * RATE)));
  t.deepEqual(await found(alone, tf, { sources: "auto" }), []);
  t.true(apart((await found(alone, tf, { sourceType: "noise" }))[0].angle, 300) < 3);
  const { sources, warnings } = await api.localize(alone, { tf, ...SILENT });
  t.true(apart(sources[0].angle, 300) < 3 && /no speech/.test(warnings[0]));
  t.true(apart((await found(audioOf(summed((await heard(CIRCLE, 80)).samples, fan)), tf))[0].angle, 80) < 5);
  t.true((await found(audioOf(hiss(CIRCLE, RATE)), tf))[0].confidence < 0.5);
});

test("a stream gives a file's lines, as WAV, raw bytes or samples, and follows a change of direction", async (t) => {
  const [tf, folder] = [await placed(CIRCLE), scratch()];
  const turns = await Promise.all([heard(CIRCLE, 60), heard(CIRCLE, 250, { first: 3 })]);
  const bytes = wav(CIRCLE.map((_, channel) => joinSamples(turns.map(({ samples }) => samples[channel]))));
  const lines = await collect(api.track(put(join(folder, "turns.wav"), bytes), { tf }));
  const anglesIn = (from, to) => lines.slice(from, to).flatMap(({ sources }) => sources.map(({ angle }) => angle));
  t.true(anglesIn(2, 12).length >= 8 && anglesIn(2, 12).every((angle) => apart(angle, 60) < 5));
  t.true(anglesIn(15, 24).length >= 7 && anglesIn(15, 24).every((angle) => apart(angle, 250) < 5));
  const raw = Uint8Array.from(bytes.subarray(44));
  const chunks = async function* (data) {
    for (let at = 0; at < data.length; at += 3001) yield data.subarray(at, at + 3001);
  };
  t.deepEqual(await collect(api.track(chunks(bytes), { tf })), lines);
  t.deepEqual(await collect(api.track(chunks(raw), { tf, rawFormat: "f32le" })), lines);
  t.deepEqual(await collect(api.track(chunks(new Float32Array(raw.buffer)), { tf })), lines);
});

test("measured responses serve between their angles, from a .npy and from recordings of any kind", async (t) => {
  const [folder, angles, microphones] = [scratch(), evenlySpaced(24), circle(3, 0.07)];
  const options = { channel: "all", selfTest: false, ...SILENT };
  const output = join(folder, "tf.npz");
  await api.calibrate(put(join(folder, "ir.npy"), npy(...responsesOf(microphones, angles))), {
    angles,
    output,
    ...options,
  });
  await finds(t, output, microphones, [7, 172, 308]);
  for (const [sound, referenced] of [
    [noise(RATE), true],
    [noise(RATE), false],
    [await voice(9), false],
  ]) {
    const takes = angles.map((angle) => ({
      angle,
      recordings: [audioOf(summed(wave(sound, microphones, angle), hiss(microphones, sound.length, 3e-4)))],
      references: referenced ? [sound] : [],
    }));
    const tf = await api.calibrate(takes, options);
    t.is(tf.array.responses.relative, !referenced);
    await finds(t, tf, microphones, [7, 172, 308]);
  }
});

test("one take keeps its microphones in step", async (t) => {
  const [microphones, round] = [circle(3, 0.04), { step: 20, turnSeconds: 1 }];
  const [data, [taps]] = responsesOf(microphones, evenlySpaced(360));
  const takes = await Promise.all(
    microphones.map((_, own) =>
      takeOf(round, undefined, { shape: [taps, 360], data: data.filter((__, at) => at % 3 === own) }),
    ),
  );
  const samples = summed(
    takes.map(({ take }) => take),
    hiss(microphones, takes[0].take.length, 1e-4),
  );
  const tf = await api.calibrate(audioOf(samples), { reference: takes[0].reference, channel: "all", ...SILENT });
  t.true(tf.report.selfTest.expectedAccuracy > 90);
  await finds(t, tf, microphones, [10, 150, 275]);
});

test("where two directions have the same delays, spectral cues decide", async (t) => {
  // Both microphones have the same body, so they differ only as a bare line does.
  const angles = evenlySpaced(72);
  const body = (angle) => Float32Array.from({ length: 160 }, (_, tap) => TAPS.data[360 * (tap - 16) + angle] ?? 0);
  const all = angles.flatMap((angle) => wave(body(angle), LINE, angle));
  const path = put(
    join(scratch(), "ir.npy"),
    npy(Array.from({ length: 160 }, (_, tap) => all.map((own) => own[tap])).flat(), [160, 72, 2]),
  );
  const tf = await api.calibrate(path, { angles, channel: "all", selfTest: false });
  for (const angle of [50, 310, 120, 240]) {
    const [dry, taps] = [await voice(angle % 7), body(angle)];
    const filtered = dry.map((_, at) => taps.reduce((sum, tap, lag) => sum + tap * (dry[at - lag] ?? 0), 0));
    const samples = summed(wave(filtered, LINE, angle), hiss(LINE, dry.length));
    t.true(apart((await found(audioOf(samples), tf))[0].angle, angle) < 5, `${angle}°`);
    t.true(apart((await found(audioOf([samples[0], new Float32Array(dry.length)]), tf))[0].angle, angle) < 5);
  }
});

test("a geometry that cannot be right is refused with its cause", async (t) => {
  const cases = [
    [{ microphones: circle(4, 3.2) }, /6\.4 m.*centimetres.*millimetres/],
    [{ microphones: circle(4, 32) }, /millimetres/],
    [{ microphones: [...CIRCLE, CIRCLE[1]] }, /microphones 1 and 4 at the same position/],
    [
      {
        microphones: [
          [0, 0, 0],
          [0, 0, 0.1],
        ],
      },
      /one over another/,
    ],
    [{ microphones: [[0, 0]] }, /1 microphone/],
    [
      {
        microphones: [
          [0, 0],
          [0.1, "far"],
        ],
      },
      /microphone 1 must be/,
    ],
    [{ microphones: LINE, channels: [1, 1] }, /channels must list a different/],
    [{ microphones: LINE, units: "cm" }, /metres/],
    [{ mics: LINE }, /is no geometry/],
  ];
  for (const [geometry, message] of cases) {
    const path = put(join(scratch(), "mics.json"), JSON.stringify(geometry));
    const error = await t.throwsAsync(api.calibrate(path), { instanceOf: api.DataError, message });
    t.true(error.message.startsWith(path));
  }
});

test("a wrong number of channels is refused, and a board's other channels are passed over", async (t) => {
  const [tf, { samples }] = [await placed(CIRCLE), await heard(CIRCLE, 130)];
  const board = audioOf([await voice(5), ...samples, new Float32Array(samples[0].length)]);
  for (const wrong of [audioOf(samples.slice(0, 2)), samples[0], board])
    await t.throwsAsync(api.localize(wrong, { tf }), { message: /has \d channel.*array that records 4/ });
  const listed = await placed(CIRCLE, { channels: [1, 2, 3, 4] });
  t.deepEqual(await found(board, listed), await found(audioOf(samples), tf));
  t.deepEqual(await found(board, tf, { channel: [1, 2, 3, 4] }), await found(audioOf(samples), tf));
  await t.throwsAsync(api.localize(audioOf(samples), { tf: listed }), { message: /no channel 4/ });
  await t.throwsAsync(api.segment(board, { channel: "all" }), { instanceOf: api.UsageError });
});

test("a dead or duplicated channel is left out and named", async (t) => {
  const [tf, { samples }] = [await placed(CIRCLE), await heard(CIRCLE, 130)];
  const cases = [
    [samples.with(0, new Float32Array(samples[0].length)), /channel 0 is dead/],
    [
      samples.with(
        2,
        noise(samples[0].length, 4, 1e-4).map((sample) => sample + 0.1),
      ),
      /channel 2 is dead/,
    ],
    [
      samples.with(
        3,
        samples[1].map((sample) => 0.5 * sample),
      ),
      /channel 3 is a duplicate of channel 1/,
    ],
    [samples.with(0, samples[1]), /channel 0 is a duplicate of channel 1/],
  ];
  for (const [channels, message] of cases) {
    const [{ sources, warnings }, said] = [await api.localize(audioOf(channels), { tf, ...SILENT }), []];
    t.true(apart(sources[0].angle, 130) < 3 && message.test(warnings.join()), JSON.stringify([sources, warnings]));
    await collect(api.track(audioOf(channels), { tf, ...warningsInto(said) }));
    t.regex(said.join(), /is (dead|a duplicate)/);
  }
  // Of two opposite microphones either may be the copy, and the mirror image then fits as well.
  t.true((await found(audioOf(samples.with(0, samples[2])), tf))[0].confidence <= 0.5);
  await t.throwsAsync(api.localize(audioOf([samples[0], samples[0]]), { tf: await placed(LINE) }), {
    message: /only one live microphone, since channel 1 is a duplicate of channel 0/,
  });
});

test("delays that contradict the geometry get a warning and no confidence", async (t) => {
  const [tf, { samples }] = [await placed(CIRCLE), await heard(CIRCLE, 20)];
  const wrong = [
    [0, 2, 1, 3].map((channel) => samples[channel]),
    (await heard(circle(4, 0.064), 20)).samples,
    samples.with(1, delayed(samples[1], 8)),
  ];
  for (const [index, channels] of wrong.entries()) {
    const { sources, warnings = [] } = await api.localize(audioOf(channels), { tf, ...SILENT });
    t.true(/contradict the geometry/.test(warnings.join()) && sources[0].confidence < 0.5, `case ${index}`);
  }
  // A quarter of the delays are those of a talker at an elevation of acos(1/4).
  const [above] = await found(await heard(circle(4, 0.008), 20), tf);
  t.true(apart(above.angle, 20) < 5 && Math.abs(above.elevation - 75.5) < 4);
  t.is((await api.localize(audioOf(samples), { tf })).warnings, undefined);
});

test("the command line simulates, calibrates, evaluates and runs with an array, and stores it whole", async (t) => {
  const folder = scratch();
  const [geometry, scenes, tf] = ["mics.json", "scenes", "tf.pth"].map((name) => join(folder, name));
  put(geometry, JSON.stringify({ microphones: CIRCLE, channels: [1, 2, 3, 4] }));
  t.is(cli(["simulate", geometry, "--clips", 8, "--rt60", 0.4, "--calibration-step", 15, "-o", scenes]).status, 0);
  t.is((await api.inspect(join(scenes, "mixtures", "clip_000.wav"))).channels, 5);
  t.deepEqual(cli(["calibrate", geometry, "-o", tf, "--json"]).lines[0].channels, [1, 2, 3, 4]);
  t.deepEqual((await api.loadTransferFunctions(tf)).array, (await placed(CIRCLE, { channels: [1, 2, 3, 4] })).array);
  t.is(cli(["evaluate", scenes, "--tf", tf, "--json"]).lines[0].accuracy, 100);
  const [recorded, reference] = ["recorded", "source"].map((side) => join(scenes, "calibration", side));
  const measuring = { reference, channel: [1, 2, 3, 4], speechDataRoot: scenes, output: join(folder, "run") };
  await api.run(recorded, { ...measuring, ...SILENT });
  t.is((await api.evaluate(scenes, { tf: join(folder, "run", "tf.npz") })).accuracy, 100);
});

test("gccPhat gives a fractional delay with its sign", async (t) => {
  const sound = noise(RATE);
  const audio = audioOf([sound, delayed(sound, 7.3), delayed(sound, -40), noise(RATE, 2)]);
  const { samples, seconds, peak } = await api.gccPhat(audio);
  t.true(Math.abs(samples - 7.3) < 0.03 && Math.abs(seconds - 7.3 / RATE) < 2e-6 && peak > 0.9);
  t.true(Math.abs((await api.gccPhat(audio, { channel: [0, 2] })).samples + 40) < 0.03);
  t.true((await api.gccPhat(audio, { channel: [0, 2], maxDelay: 0.001 })).peak < 0.1);
  t.true((await api.gccPhat(audio, { channel: [0, 3] })).peak < 0.1);
  await t.throwsAsync(api.gccPhat(sound), { message: /no channel 1/ });
});
