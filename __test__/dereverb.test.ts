import { Readable } from "node:stream";
import test from "ava";
import { enhance, enhanceStream } from "../ts";
import { collect } from "../ts/audio/batch";
import { shippedVoices } from "../ts/models/shipped";
import { joinSamples, noise, put, RATE, scratch, SILENT, siSdr, wav } from "./support";

/** With no noise taken out, the output is the dereverberation's. */
const ALONE = { dereverb: true, limit: 0, ...SILENT };
let dry;

/** Echoes from 70 ms on, which decay by 60 dB in 0.7 s and hold half the direct sound's energy. */
function inRoom(samples, seed) {
  const heard = samples.slice();
  noise(80, seed, 1).forEach((size, index) => {
    const [delay, gain] = [1120 + 61 * index + ((index * index * seed) % 53), 0.19 * size * 10 ** (-index / 61)];
    for (let at = delay; at < heard.length; at++) heard[at] += gain * samples[at - delay];
  });
  return heard;
}

const fileOf = (channels, rate) => put(`${scratch()}/heard.wav`, wav(channels, rate));

test.before(async () => {
  dry = joinSamples((await shippedVoices({})).slice(0, 5));
});

test("a recording loses its late reverberation, the more with each microphone", async (t) => {
  const [heard, gains] = [[1, 2, 3, 4, 5].map((seed) => inRoom(dry, seed)), []];
  for (const count of [1, 2, 5]) {
    const { samples } = await enhance(fileOf(heard.slice(0, count)), {
      ...ALONE,
      ...(count > 1 && { channel: "all" }),
    });
    t.is(samples.length, dry.length);
    gains.push(siSdr(dry, samples) - siSdr(dry, heard[0]));
  }
  t.true(gains[0] > 2 && gains[1] > gains[0] + 1 && gains[2] > gains[0] + 1, String(gains));
});

test("a stream learns the room, is no later for it, and does not depend on its chunks", async (t) => {
  const heard = inRoom(dry, 1);
  const streamed = (size, options) =>
    collect(
      enhanceStream(
        Readable.from(
          Array.from({ length: Math.ceil(heard.length / size) }, (_, at) => heard.slice(at * size, (at + 1) * size)),
        ),
        options,
      ),
    );
  const [small, large, plain] = [
    await streamed(1000, ALONE),
    await streamed(50_000, ALONE),
    await streamed(1000, { limit: 0 }),
  ];
  t.deepEqual(joinSamples(small), joinSamples(large));
  t.deepEqual(
    small.map(({ length }) => length),
    plain.map(({ length }) => length),
  );
  const [due, before, after] = [dry, heard, joinSamples(small)].map((samples) => samples.subarray(6 * RATE));
  t.true(siSdr(due, after) > siSdr(due, before) + 1.5, `${siSdr(due, before)} to ${siSdr(due, after)}`);
});

test("dry speech, silence and short input pass as they are, at any level and rate", async (t) => {
  for (const samples of [dry, new Float32Array(RATE), noise(1), noise(3000)])
    t.true((await enhance(samples, ALONE)).samples.every((sample, at) => Math.abs(sample - samples[at]) < 1e-6));
  const heard = inRoom(dry, 1).slice(0, 6 * RATE);
  const [usual, faint] = await Promise.all(
    [1, 1e-5].map((gain) =>
      enhance(
        heard.map((sample) => gain * sample),
        ALONE,
      ),
    ),
  );
  t.true(siSdr(usual.samples, faint.samples) > 60);
  for (const [channels, rate] of [
    [[heard, heard], 44_100],
    [[heard, new Float32Array(heard.length)], 8000],
  ]) {
    const { samples } = await enhance(fileOf(channels, rate), { ...ALONE, channel: "each" });
    const peak = (all) => all.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    t.is(samples.length, 2 * heard.length);
    t.true(peak(samples) < 1.5 * peak(heard), `${rate}: ${peak(samples)} from ${peak(heard)}`);
  }
});
