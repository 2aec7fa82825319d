import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import test from "ava";
import { track } from "../ts";
import { collect } from "../ts/audio/batch";
import { apart, clip, device, joinSamples, put, RATE, scratch, wav, noise, SILENT } from "./support";

const cut = (data, size) =>
  Readable.from(
    Array.from({ length: Math.ceil(data.length / size) }, (_, index) =>
      data.subarray(index * size, (index + 1) * size),
    ),
  );
const turns = async () =>
  joinSamples([await clip(50), await clip(230, { voice: 1 }), new Float32Array(RATE), await clip(50)]);

test("track follows turns, keeps a talker's id, and is empty in silence", async (t) => {
  const [folder, { tf }] = [scratch(), await device()];
  const outputs = { csv: join(folder, "t.csv"), labels: join(folder, "t.txt"), plot: join(folder, "t.svg") };
  const lines = await collect(track(await turns(), { tf, ...outputs }));
  t.deepEqual(
    lines.map(({ start, end }) => [start, end]),
    Array.from({ length: 40 }, (_, index) => [index / 4, (index + 1) / 4]),
  );
  const [first, second, third] = [11, 23, 39].map((index) => lines[index].sources[0]);
  t.true(apart(first.angle, 50) < 5 && apart(second.angle, 230) < 5 && apart(third.angle, 50) < 5);
  t.true(first.id === third.id && first.id !== second.id);
  t.deepEqual(lines[26].sources, []);
  t.is(readFileSync(outputs.csv, "utf8").trim().split("\n").length, 41);
  t.regex(readFileSync(outputs.labels, "utf8"), /^\d+\.\d{6}\t\d+\.\d{6}\ttalker \d at/);
  t.regex(readFileSync(outputs.plot, "utf8"), /<circle/);
});

test("track does not depend on how the stream is cut", async (t) => {
  const [{ tf }, bytes] = [await device(), wav(await turns(), 22_050)];
  const whole = await collect(track(put(join(scratch(), "a.wav"), bytes), { tf }));
  for (const size of [333, 100_001]) t.deepEqual(await collect(track(cut(bytes, size), { tf })), whole);
});

test("track follows a walking talker, and reads no further than it is asked to", async (t) => {
  const [{ tf }, audio] = [await device(), await clip(340, { speed: 20, seconds: 6 })];
  let given = 0;
  async function* endless() {
    for (; ; given += 4000) yield audio.subarray(given % audio.length).subarray(0, 4000);
  }
  const errors = [];
  for await (const { end, sources } of track(endless(), { tf })) {
    errors.push(...sources.map(({ angle }) => apart(angle, 340 + 20 * end)));
    if (end === 6) break;
  }
  t.true(errors.length > 18 && errors.toSorted((a, b) => a - b)[errors.length >> 1] < 12);
  t.true(given <= 6 * RATE);
});

test("people are known by their voices when they swap seats, and are held through a pause", async (t) => {
  const pause = () => noise(1.5 * RATE, 1, 1e-3);
  const [{ tf }, parts] = [await device(), []];
  // The embeddings of these two have a cosine of 0.2. Voices 0 and 1, at 0.75, are too alike to overrule the seats.
  for (const [voice, angle] of [
    [0, 50],
    [4, 230],
    [0, 230],
    [4, 50],
  ])
    parts.push(await clip(angle, { voice }), pause());
  const lines = await collect(track(joinSamples(parts), { tf, sources: "auto" }));
  const ends = [0, 1, 2, 3].map((turn) =>
    lines[18 * turn + 11].sources.filter(({ speaking }) => speaking).map(({ id }) => id),
  );
  t.deepEqual(ends, [[1], [2], [1], [2]]);
  t.true(lines.slice(12, 18).some(({ sources }) => sources.length === 1 && !sources[0].speaking));
});

test("a line comes within 70 ms of its end at any rate", async (t) => {
  const [{ tf }, audio] = [await device(), await clip(50)];
  for (const sampleRate of [16_000, 44_100, 48_000]) {
    let given = 0;
    async function* live() {
      for (; given < audio.length;) yield audio.subarray(given, (given += sampleRate / 100));
    }
    const late = [];
    for await (const { end } of track(live(), { tf, sampleRate, ...SILENT })) late.push(given / sampleRate - end);
    t.true(late.length > 3 && Math.max(...late) <= 0.07, `${sampleRate}: ${late}`);
  }
});

test("with their number stated, one microphone tracks two who speak at once", async (t) => {
  const { sources } = (await collect(track(await clip([40, 200]), { tf: (await device()).tf, sources: 2 }))).at(-2);
  t.true([40, 200].every((angle) => sources.some((source) => apart(source.angle, angle) < 10)));
});
