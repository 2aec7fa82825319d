import { Readable } from "node:stream";
import test from "ava";
import { calibrate, diarize, enhance, separate, separateStream } from "../ts";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { CIRCLE, circle, heard, hiss, summed, voice, wave } from "./arrays";
import { meeting } from "./meetings";
import { apart, device, joinSamples, noise, RATE, SILENT, siSdr } from "./support";

const array = (microphones) => calibrate({ microphones }, { selfTest: false });
/** The first voice speaks most, moves at 11 s, and is interrupted at 16 s. */
const TURNS = [
  [0, 40, 0.5],
  [1, 200, 4],
  [0, 40, 7.5],
  [0, 110, 11],
  [0, 110, 14.5],
  [1, 200, 16],
];
const gains = ({ samples, people }, tracks) =>
  [...people.values()].map((own, index) => siSdr(own, tracks[index]) - siSdr(own, samples[0]));
const isSilent = (samples, start, end) => samples.subarray(start * RATE, end * RATE).every((sample) => sample === 0);

// Muting alone would leave half of each talker's error in the overlap, which is a gain of 11 dB or so.
for (const [name, microphones, least] of [
  ["one microphone", undefined, 8],
  ["an array", CIRCLE, 16],
]) {
  test(`each of diarize's people gets a track that is silent while they are, with ${name}`, async (t) => {
    const [tf, recording] = [
      microphones ? await array(microphones) : (await device()).tf,
      await meeting(TURNS, microphones),
    ];
    const [{ sources, turns }, found] = [
      await separate(recording, { tf, sources: "auto" }),
      await diarize(recording, { tf }),
    ];
    t.deepEqual(turns, found.turns);
    t.deepEqual(
      sources.map(({ id, angle }) => [id, angle]),
      found.speakers.map(({ id, angle }) => [id, angle]),
    );
    const [first, second] = sources.map(({ samples }) => samples);
    t.deepEqual([sources.length, first.length, second.length], [2, 20 * RATE, 20 * RATE]);
    t.true(isSilent(first, 4.5, 6.5) && isSilent(second, 8, 15));
    // A lone talker's signal is the microphone's own.
    t.deepEqual(first.subarray(RATE, 3 * RATE), recording.samples[0].subarray(RATE, 3 * RATE));
    t.true(Math.min(...gains(recording, [first, second])) > least, String(gains(recording, [first, second])));
  });
}

test("a stated number of people share the whole meeting, and an angle is found in a long one", async (t) => {
  const [tf, recording] = [await array(CIRCLE), await meeting(TURNS, CIRCLE)];
  const tracks = (await separate(recording, { tf })).sources.map(({ samples }) => samples);
  t.true(siSdr(recording.samples[0], summed([tracks[0]], [tracks[1]])[0]) > 60);
  t.true(Math.min(...gains(recording, tracks)) > 16);

  const samples = recording.samples.map((channel) => joinSamples(Array(4).fill(channel)));
  const { sources, turns } = await separate({ samples, sampleRate: RATE }, { tf, angle: [200] });
  t.deepEqual([sources.length, sources[0].angle, turns], [1, 200, undefined]);
  t.true(siSdr(joinSamples(Array(4).fill(recording.people.get(1))), sources[0].samples) > 5);
  t.deepEqual(
    (await separate({ samples: hiss(CIRCLE, 2 * RATE), sampleRate: RATE }, { tf, sources: "auto" })).sources,
    [],
  );
});

test("a live stream gives each person's samples under a second late, however it is cut", async (t) => {
  const [tf, recording] = [
    await array(CIRCLE),
    await meeting(TURNS.filter(([, angle]) => angle !== 110).concat([[0, 40, 14.5]]), CIRCLE),
  ];
  const [all, lines] = [native().interleave(recording.samples), []];
  let [given, latest] = [0, 0];
  async function* live() {
    while (given < all.length) yield all.subarray(given, (given += 4 * 320));
  }
  for await (const line of separateStream(live(), { tf })) {
    latest = Math.max(latest, given / 4 / RATE - line.start);
    lines.push(line);
  }
  t.true(latest <= 0.8, `${latest} s`);
  t.deepEqual(
    lines.map(({ start, end }) => [start, end]),
    Array.from({ length: 80 }, (_, index) => [index / 4, (index + 1) / 4]),
  );
  const trackOf = (id) =>
    joinSamples(
      lines.map(({ sources }) => sources.find((own) => own.id === id)?.samples ?? new Float32Array(RATE / 4)),
    );
  t.true(Math.min(...gains(recording, [1, 2].map(trackOf))) > 12, String(gains(recording, [1, 2].map(trackOf))));
  t.true(lines.every(({ sources }) => sources.every(({ id, angle }) => apart(angle, [40, 200][id - 1]) <= 10)));
  t.deepEqual(await collect(separateStream(Readable.from([all]), { tf })), lines);
  await t.throwsAsync(collect(separateStream("a.wav", { tf })), { message: /takes a Node stream/ });
});

test("an array of 12, which is taken in two groups, separates as well as its every second microphone", async (t) => {
  const snrs = async (microphones) => {
    const { samples, talkers } = await heard(microphones, [60, 250]);
    const { sources } = await separate(
      { samples, sampleRate: RATE },
      { tf: await array(microphones), angle: [60, 250] },
    );
    t.true(siSdr(samples[0], summed(...sources.map((source) => [source.samples]))[0]) > 60);
    return Math.min(...talkers.map(([own], index) => siSdr(own, sources[index].samples)));
  };
  const [all, half] = [await snrs(circle(12, 0.05)), await snrs(circle(6, 0.05))];
  t.true(all > 10 && all > half - 1, `${all} dB, and ${half} with six`);
});

test("enhance uses all of a large array, with either beam", async (t) => {
  const [microphones, speech] = [circle(20, 0.08), await voice(0)];
  const talker = wave(speech, microphones, 40);
  const samples = summed(
    talker,
    wave(noise(speech.length, 3, 0.05), microphones, 220),
    hiss(microphones, speech.length, 0.02),
  );
  const snr = async (channels, beam) =>
    siSdr(
      talker[0],
      (await enhance({ samples: channels, sampleRate: RATE }, { channel: "all", beam, ...SILENT })).samples,
    );
  for (const beam of ["mvdr", "delay-and-sum"]) {
    const [all, few] = [
      await snr(samples, beam),
      await snr(
        samples.filter((_, channel) => channel % 5 === 0),
        beam,
      ),
    ];
    t.true(all > few, `${beam}: ${all} dB, and ${few} with four`);
  }
});
