// Audio as phones, browsers and pipes write it. Each fixture holds 0.25 s of a tone whose peak is 0.125.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import test from "ava";
import { calibrate, enhance, enhanceStream, inspect, localize, track } from "../ts";
import { collect } from "../ts/audio/batch";
import { native } from "../ts/core/native";
import { perform } from "../ts/core/task";
import { apart, clip, device, joinSamples, noise, put, RATE, scratch, SILENT, warningsInto, wav } from "./support";

const fixture = (name) => readFileSync(join(__dirname, "fixtures", "audio", name));

async function holdsTone(t, bytes, seconds, slack = 0) {
  const found = await inspect(bytes, { onWarning: t.fail });
  t.true(Math.abs(found.seconds - seconds) <= slack, `${found.seconds} s`);
  t.true(Math.abs(found.rms / (0.125 / Math.SQRT2) - 1) < 0.08, `RMS ${found.rms}`);
}

for (const name of ["tone.opus", "tone.mov", "tone.w64", "tone.au", "tone-piped.caf", "tone-piped.aiff"])
  test(`${name} is read at its true length and level`, (t) => holdsTone(t, fixture(name), 0.25));

test("WebM from a pipe is read to within one of Opus's frames", (t) =>
  holdsTone(t, fixture("tone-piped.webm"), 0.25, 0.02));

test("joined and chained files are read to their real end", async (t) => {
  for (const names of [
    ["tone.mp3", "tone.mp3"],
    ["tone.flac", "tone.flac"],
    ["tone.ogg", "tone-2.ogg"],
  ])
    await holdsTone(t, Buffer.concat(names.map(fixture)), 0.5);
});

test("a hole in an MP3 costs the hole alone, and is said", async (t) => {
  const [whole, said] = [readFileSync(join(__dirname, "fixtures", "signal-1.mp3")), []];
  const holed = Buffer.from(whole).fill(0, whole.length >> 1, (whole.length >> 1) + 600);
  const [before, after] = [await inspect(whole), await inspect(holed, warningsInto(said))];
  t.true(Math.abs(before.seconds - after.seconds) < 0.4);
  t.regex(said.join(), /damaged in places/);
});

test("24 bits in the low bytes of four keep their level", async (t) => {
  const file = wav(new Float32Array(2));
  file.writeUInt16LE(1, 20);
  file.writeUInt16LE(24, 34);
  [2 ** 22, -(2 ** 22)].forEach((sample, index) => file.writeInt32LE(sample, 44 + 4 * index));
  t.like(await inspect(file), { frames: 2, rms: 0.5 });
});

test("a folder's files count by their content, and the skipped ones are named", async (t) => {
  const [folder, said] = [scratch(), []];
  put(join(folder, "film.bin"), fixture("tone.mov"));
  put(join(folder, "notes.txt"), "three takes");
  t.like(await enhance([folder], warningsInto(said)), [{ file: join(folder, "film.bin") }]);
  t.regex(said.join(), /Skipped.*notes\.txt/);
});

test("a stream is raw only if it matches no format, and its rate is then said once", async (t) => {
  const streamed = async (bytes, options = {}) => {
    const said = [];
    const chunks = Readable.from([bytes.subarray(0, 5), bytes.subarray(5, 900), bytes.subarray(900)]);
    const { length } = joinSamples(await collect(enhanceStream(chunks, { ...options, ...warningsInto(said) })));
    return [length, said.filter((warning) => /raw s16le at 16000 Hz/.test(warning)).length];
  };
  for (const name of ["tone.mp3", "tone.flac", "tone.au"]) t.deepEqual(await streamed(fixture(name)), [4000, 0], name);
  const raw = native().toBytes(noise(4000), 16);
  t.deepEqual(await streamed(raw), [4000, 1]);
  t.deepEqual(await streamed(raw, { sampleRate: RATE }), [4000, 0]);
});

test("the channel with speech is chosen over a louder one, for a file and a stream", async (t) => {
  const [{ tf }, speech] = [await device(), await clip(70)];
  const file = wav([noise(speech.length, 3, 0.3), speech]);
  t.true(apart((await localize(file, { tf, ...SILENT })).sources[0].angle, 70) <= 5);
  const lines = await collect(track(Readable.from([file]), { tf, ...SILENT }));
  t.true(apart(lines.at(-2).sources[0].angle, 70) <= 5);
});

const sofa = (name) => join(__dirname, "fixtures", "sofa", `${name}.sofa`);

// In these files, the response from 90k° in the listener's own frame is k + 1 at the tap of its receiver's number.
for (const name of ["moved-and-turned", "upside-down-turntable"]) {
  test(`SOFA's directions are those of the listener's own frame: ${name}`, async (t) => {
    const { angles, taps } = await perform({}, (job) => native().readSofa(job, sofa(name), 2));
    const peaks = angles.map((angle, index) => [Math.round(angle + 360) % 360, taps.data[2 * 4 + index]]);
    t.deepEqual(Object.fromEntries(peaks), { 0: 1, 90: 2, 180: 3, 270: 4 });
  });
}

test("SOFA's delays keep their fractions", async (t) => {
  // It holds pulses at one tap, and the one from 90k° has a Data.Delay of k / 4 samples.
  const { angles, taps } = await perform({}, (job) => native().readSofa(job, sofa("quarter-delays")));
  const hertz = RATE / 16;
  const delayOf = (index) => {
    const own = taps.data.filter((_, at) => at % angles.length === index);
    const [real, imaginary] = [Math.cos, Math.sin].map((part) =>
      own.reduce((sum, tap, at) => sum + tap * part((2 * Math.PI * hertz * at) / RATE), 0),
    );
    return (Math.atan2(imaginary, real) * RATE) / (2 * Math.PI * hertz);
  };
  for (const [index, angle] of angles.entries())
    t.true(Math.abs(delayOf(index) - delayOf(angles.indexOf(0)) - ((angle + 360) % 360) / 360) < 0.01, String(angle));
});

test("a SOFA ring that is not level is warned of", async (t) => {
  const { report } = await calibrate(sofa("tilted"), { selfTest: false, ...SILENT });
  t.regex(report.warnings.join(), /no level ring.*3°/);
});
