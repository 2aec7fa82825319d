// Several channels, and time, in compressed files. ffmpeg writes them, and its own decoding is the reference.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import ava from "ava";
import { calibrate, inspect, localize } from "../ts";
import { collect } from "../ts/audio/batch";
import { fileBlocks } from "../ts/audio/blocks";
import { native } from "../ts/core/native";
import { Task } from "../ts/core/task";
import { heard, LINE, voice } from "./arrays";
import { joinSamples, program, put, RATE, scratch, SILENT, siSdr, wav } from "./support";

const FFMPEG = program("ffmpeg");
const test = FFMPEG ? ava : ava.skip;

const ffmpeg = (...args) => execFileSync(FFMPEG, ["-v", "fatal", ...args.map(String)], { maxBuffer: 1 << 26 });

/** By the number of channels: those that the codecs have a mapping for. */
const LAYOUTS = ["mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1"];
const ALAC_LAYOUTS = ["mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1(back)", "7.1(wide)"];

function encoded(channels, name, ...options) {
  const folder = scratch();
  const layout = (options.includes("alac") ? ALAC_LAYOUTS : LAYOUTS)[channels.length - 1];
  const plain = put(join(folder, "plain.raw"), wav(channels).subarray(44));
  ffmpeg("-f", "f32le", "-ar", RATE, "-ch_layout", layout, "-i", plain, ...options, join(folder, name));
  return join(folder, name);
}

async function decoded(name) {
  const blocks = await collect(fileBlocks({ name, sampleRate: RATE, several: { each: true } }, new Task({}), SILENT));
  return native().deinterleave(joinSamples(blocks.map(({ samples }) => samples)), blocks[0].channels);
}

const voices = (count) =>
  Promise.all(Array.from({ length: count }, async (_, index) => (await voice(index)).slice(RATE, 2 * RATE)));

const CODECS = [
  ["libopus", ["opus", "webm", "mp4"]],
  ["libopus -mapping_family 255", ["opus", "mkv"]],
  ["libvorbis", ["ogg", "webm"]],
  ["pcm_s16le", ["mov", "mkv", "caf"]],
  ["pcm_s24be", ["mov", "aiff"]],
  ["alac", ["m4a"]],
  ["flac", ["flac", "mkv"]],
];
for (const [codec, containers] of CODECS) {
  test(`3 to 8 channels of ${codec} come out as ffmpeg gives them`, async (t) => {
    for (let count = 3; count <= 8; count++) {
      for (const container of containers) {
        const path = encoded(await voices(count), `a.${container}`, "-ar", 48_000, "-c:a", ...codec.split(" "));
        const theirs = new Float32Array(Uint8Array.from(ffmpeg("-i", path, "-f", "f32le", "-")).buffer);
        const ours = await decoded(path);
        t.is(ours.length, count, container);
        for (const [channel, samples] of ours.entries()) {
          const expected = samples.slice(0, 45_000).map((_, at) => theirs[at * count + channel]);
          const error = expected.reduce((sum, sample, at) => sum + (sample - samples[at]) ** 2, 0);
          const energy = expected.reduce((sum, sample) => sum + sample ** 2, 0);
          t.true(error <= 1e-3 * energy, `channel ${channel} of ${count} in ${container}`);
        }
      }
    }
  });
}

test("AAC of more than two channels is refused, with the line that converts it", async (t) => {
  await t.throwsAsync(inspect(encoded(await voices(6), "a.m4a", "-c:a", "aac")), { message: /a\.m4a .*ffmpeg -i/ });
});

test("WebM and Matroska keep a pause that has no packets, and sound that starts after the picture", async (t) => {
  const [first, second] = await voices(2);
  const talk = joinSamples([first, new Float32Array(2 * RATE), second]);
  const holds = async (path, seconds) => {
    const [samples] = await decoded(path);
    const matchAt = (start) =>
      siSdr(
        second,
        second.map((_, at) => samples[start + 3 * at] ?? 0),
      );
    // Timestamps are whole milliseconds, and ffmpeg stamps a late start of Opus 6.5 ms early, as ffprobe shows.
    const best = Math.max(...Array.from({ length: 769 }, (_, lag) => matchAt(48_000 * seconds + lag - 384)));
    t.true(best > 8, `${best} dB in ${path}`);
  };
  for (const [name, codec] of [
    ["a.webm", "libopus"],
    ["a.mkv", "pcm_s16le"],
  ]) {
    const options = ["-ar", 48_000, "-c:a", codec];
    await holds(encoded([talk], name, "-af", "aselect='not(between(t,1.3,2.7))'", ...options), 3);
    const [late, picture] = [join(scratch(), name), ["-f", "lavfi", "-i", "color=size=16x16:duration=3"]];
    ffmpeg(...picture, "-itsoffset", 1.5, "-i", encoded([second], "b.wav"), "-c:v", "libvpx", ...options, late);
    await holds(late, 1.5);
  }
});

test("a codec that is short of bits is named, where an array needs the phase", async (t) => {
  const [tf, { samples }] = [
    await calibrate({ microphones: LINE }, { selfTest: false, ...SILENT }),
    await heard(LINE, 60),
  ];
  const warningsAt = async (rate) => {
    const path = encoded(samples, "a.opus", "-c:a", "libopus", "-vbr", "off", "-b:a", rate);
    return (await localize(path, { tf, ...SILENT })).warnings?.join() ?? "";
  };
  t.regex(await warningsAt("32k"), /compressed to 1\d kb\/s a channel/);
  t.notRegex(await warningsAt("256k"), /compressed/);
});
