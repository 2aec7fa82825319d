import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { CIRCLE, heard, hiss, LINE, summed, wave } from "./arrays";
import { apart, cli, joinSamples, noise, RATE, SILENT, siSdr, warningsInto, wav } from "./support";

const placed = (microphones) => api.calibrate({ microphones }, { selfTest: false, ...SILENT });
const audioOf = (samples) => ({ samples, sampleRate: RATE });
const ALL = { channel: "all" };

async function noisy() {
  const { samples, talkers } = await heard(CIRCLE, 40);
  return [summed(samples, wave(noise(samples[0].length, 3, 0.05), CIRCLE, 200)), talkers[0][0]];
}

test("all channels clean better than one, for a file and for a stream", async (t) => {
  const [channels, clean] = await noisy();
  const one = siSdr(clean, (await api.enhance(channels[0])).samples);
  const { samples } = await api.enhance(audioOf(channels), ALL);
  t.is(samples.length, clean.length);
  t.true(siSdr(clean, samples) > one + 2);
  const streamed = async (size) => {
    const [bytes, blocks] = [wav(channels), []];
    let sent = 0;
    const chunks = async function* () {
      for (; sent < bytes.length; sent += size) {
        // 50 ms of four floats a frame.
        t.true(sent - 44 - 16 * joinSamples(blocks).length <= 0.05 * RATE * 16);
        yield bytes.subarray(sent, sent + size);
      }
    };
    for await (const block of api.enhanceStream(chunks(), ALL)) blocks.push(block);
    return joinSamples(blocks);
  };
  const live = await streamed(2561);
  t.true(siSdr(clean, live) > one + 1);
  t.deepEqual(live, await streamed(50_000));
  t.is(cli(["enhance", "-", "--channel", "all"], { input: wav(channels) }).bytes.length, 44 + 2 * clean.length);
});

test("delay-and-sum averages the microphones' own noise away, in step with the first", async (t) => {
  const { talkers } = await heard(CIRCLE, 0);
  const [channels, [clean]] = [summed(talkers[0], hiss(CIRCLE, talkers[0][0].length, 0.05)), talkers[0]];
  const one = siSdr(clean, (await api.enhance(channels[0])).samples);
  for (const aim of [ALL, { tf: await placed(CIRCLE), angle: [0] }])
    t.true(siSdr(clean, (await api.enhance(audioOf(channels), { ...aim, beam: "delay-and-sum" })).samples) > one + 2);
});

test("a beam that is aimed keeps that talker", async (t) => {
  const [tf, audio] = [await placed(CIRCLE), await heard(CIRCLE, [40, 200], { first: 4 })];
  for (const [index, angle] of [40, 200].entries()) {
    const { samples } = await api.enhance(audio, { tf, angle: [angle] });
    t.true(siSdr(audio.talkers[index][0], samples) > 8);
  }
  await t.throwsAsync(api.enhance(audio, { angle: [40], ...ALL }), { message: /angle needs tf/ });
});

test("cleaning survives a dead first channel, copies, silence and other rates", async (t) => {
  const [[channels, clean], said] = [await noisy(), []];
  const nothing = new Float32Array(clean.length);
  const { samples } = await api.enhance(audioOf([nothing, ...channels]), { ...ALL, ...warningsInto(said) });
  t.regex(said.join(), /channel 0 is dead/);
  t.true(siSdr(clean, samples) > siSdr(clean, (await api.enhance(audioOf(channels), ALL)).samples) - 1);
  const twice = await api.enhance(audioOf([channels[0], channels[0]]), { ...ALL, ...SILENT });
  t.true(siSdr(clean, twice.samples) > siSdr(clean, (await api.enhance(channels[0])).samples) - 1);
  t.true((await api.enhance(audioOf([nothing, nothing]), ALL)).samples.every((sample) => Math.abs(sample) < 1e-9));
  for (const [sampleRate, gain, length] of [
    [8000, 1e-6, 9000],
    [44_100, 1e6, 30_000],
    [1000, 1, 700],
    [RATE, 1, 3],
  ]) {
    const scaled = channels.map((own) => own.slice(0, length).map((sample) => gain * sample));
    const out = (await api.enhance({ samples: scaled, sampleRate }, { ...ALL, ...SILENT })).samples;
    t.true(out.length === length && out.every((sample) => Math.abs(sample) < gain), String(sampleRate));
  }
  await t.throwsAsync(api.enhance(channels[0], ALL), { message: /only one channel/ });
});

test("separated talkers sound as at the first microphone, and sum to it", async (t) => {
  for (const microphones of [CIRCLE, LINE]) {
    const [tf, audio] = [await placed(microphones), await heard(microphones, [50, 120], { first: 4 })];
    const { sources } = await api.separate(audio, { tf });
    for (const [index, angle] of [50, 120].entries())
      t.true(siSdr(audio.talkers[index][0], sources.find((own) => apart(own.angle, angle) < 5).samples) > 10);
    t.true(siSdr(audio.samples[0], summed(...sources.map(({ samples }) => [samples]))[0]) > 60);
    const lines = await collect(api.track(audio, { tf, sources: 2 }));
    t.true(lines.filter((line) => line.sources.length === 2).length > lines.length / 2);
  }
});
