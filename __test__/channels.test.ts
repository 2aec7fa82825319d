// What boards and their drivers do to an array's channels.
import { Readable } from "node:stream";
import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { CIRCLE, circle, heard, hiss, LINE, summed, wave } from "./arrays";
import { apart, joinSamples, noise, RATE, SILENT, siSdr, warningsInto } from "./support";

const placed = (microphones, more) => api.calibrate({ microphones, ...more }, { selfTest: false, ...SILENT });
const audioOf = (samples) => ({ samples, sampleRate: RATE });
const rms = (samples) => Math.hypot(...samples.filter((_, at) => at % 4 === 0)) / Math.sqrt(samples.length / 4);
const emptySlots = ([first]) => [1, 2].map(() => new Float32Array(first.length));
const rightLines = (lines, angle) => lines.filter(({ sources: [first] }) => first && apart(first.angle, angle) < 10);

const FAULTS = {
  dies: [() => 0, /channel 0 is dead/],
  hisses: [(sample, level, at, white) => sample + 30 * level * white[at], /channel 0 is drowned/],
  buzzes: [(sample, level, at) => sample + 12 * level * ((at % 320) / 320 - 0.5), /channel 0 is drowned/],
};
for (const [fault, [spoil, message]] of Object.entries(FAULTS)) {
  for (const [when, from] of [
    ["from the start", 0],
    ["halfway", 6 * RATE],
  ]) {
    test(`the talker is followed, separated and cleaned when the first microphone ${fault} ${when}`, async (t) => {
      const [tf, { samples, talkers }] = [await placed(CIRCLE), await heard(CIRCLE, 130)];
      const sound = samples.map((own) => joinSamples(Array(4).fill(own)));
      const [level, white] = [rms(sound[0]), noise(sound[0].length, 9)];
      const first = sound[0].map((sample, at) => (at < from ? sample : spoil(sample, level, at, white)));
      const audio = audioOf(sound.with(0, first));
      const named = async (work) => {
        const said = [];
        const result = await work(warningsInto(said));
        t.regex(said.join(), message);
        return result;
      };
      const followed = async (input, options) =>
        rightLines(
          (await collect(api.track(input, { tf, ...options }))).filter(({ start }) => start >= 7),
          130,
        ).length;
      t.true((await named((own) => followed(audio, own))) >= 0.9 * (await followed(audioOf(sound))));

      const outputs = [
        (await named((own) => api.separate(audio, { tf, angle: [130], ...own }))).sources[0].samples,
        (await named((own) => api.enhance(audio, { channel: "all", ...own }))).samples,
      ];
      for (const end of outputs.map((output) => output.subarray(-samples[0].length))) {
        t.true(Math.abs(20 * Math.log10(rms(end) / level)) < 2, `${rms(end)} against ${level}`);
        const quality = Math.max(...talkers[0].map((clean) => siSdr(clean, end)));
        t.true(quality > 15, `${quality} dB`);
      }
    });
  }
}

test("a microphone that comes back is used again", async (t) => {
  const [tf, { samples }] = [await placed(LINE), await heard(LINE, 60)];
  const sound = samples.map((own) => joinSamples(Array(4).fill(own)));
  sound[0].fill(0, 2 * RATE, 6 * RATE);
  const lines = (await collect(api.track(audioOf(sound), { tf, ...SILENT }))).filter(({ start }) => start >= 8);
  t.true(rightLines(lines, 60).length >= 0.8 * lines.length);
});

test("a microphone that dies during a calibration is left out of it", async (t) => {
  const [played, said] = [noise(RATE), []];
  const takes = Array.from({ length: 12 }, (_, step) => {
    const samples = summed(wave(played, CIRCLE, 30 * step), hiss(CIRCLE, RATE));
    if (step > 9) samples[2].fill(0);
    return { angle: 30 * step, recordings: [audioOf(samples)], references: [played] };
  });
  const tf = await api.calibrate(takes, { channel: "all", selfTest: false, ...warningsInto(said) });
  t.regex([...said, ...tf.report.warnings].join(), /channel 2 is dead/);
  t.deepEqual(tf.array.channels, [0, 1, 3]);
});

test("an inverted channel is named and turned back", async (t) => {
  for (const [microphones, channel] of [
    [LINE, 1],
    [CIRCLE, 0],
    [CIRCLE, 2],
  ]) {
    const [tf, { samples }] = [await placed(microphones), await heard(microphones, 50)];
    const audio = audioOf(
      samples.with(
        channel,
        samples[channel].map((sample) => -sample),
      ),
    );
    const { sources, warnings } = await api.localize(audio, { tf, ...SILENT });
    t.true(apart(sources[0].angle, 50) < 3);
    t.regex(warnings.join(), new RegExp(`channel ${channel} has the opposite polarity`));
    const lines = await collect(api.track(audio, { tf, ...SILENT }));
    t.true(rightLines(lines, 50).length > lines.length / 2);
  }
});

test("slots that the driver rotated are moved back, and not called dead", async (t) => {
  const microphones = circle(6, 0.046);
  const [tf, { samples }] = [
    await placed(microphones, { channels: [0, 1, 2, 3, 4, 5] }),
    await heard(microphones, 200),
  ];
  const slots = [...samples, ...emptySlots(samples)];
  for (const late of [2, 4, 6]) {
    const rotated = slots.map((_, slot) => slots.at(slot - late));
    const { sources, warnings } = await api.localize(audioOf(rotated), { tf, ...SILENT });
    t.true(apart(sources[0].angle, 200) < 3);
    t.regex(warnings.join(), new RegExp(`rotated by ${late} slot`));
    t.notRegex(warnings.join(), /dead/);
  }
});

test("raw samples of another width or channel count are called that, and not dead", async (t) => {
  const [tf, { samples }] = [await placed(CIRCLE), await heard(CIRCLE, 200)];
  const saidOf = async (channels, bits) => {
    const [bytes, said] = [native().toBytes(native().interleave(channels), bits), []];
    await collect(api.track(Readable.from([bytes, bytes]), { tf, sampleRate: RATE, ...warningsInto(said) }));
    return said.join();
  };
  t.is(await saidOf(samples, 16), "");
  for (const [channels, bits, bytes] of [
    [samples, 32, 16],
    [samples, 24, 12],
    [[...samples, ...emptySlots(samples)], 16, 12],
    [[samples[0]], 16, 2],
  ]) {
    const said = await saidOf(channels, bits);
    t.is(bytes % /every (\d+) bytes. Check --raw-channels and --raw-format/.exec(said)?.[1], 0, said);
    t.notRegex(said, /dead/);
  }
});

test("a mistyped key of a geometry is named", async (t) => {
  await t.throwsAsync(placed(CIRCLE, { channel: [1, 2, 3, 4] }), { message: /\bchannel\b.*channels/ });
});
