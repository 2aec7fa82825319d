import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import {
  calibrate,
  DataError,
  enhance,
  inspect,
  loadDictionary,
  loadTransferFunctions,
  localize,
  NMFConfig,
  NMFSoundLocalizer,
  UsageError,
} from "../ts";
import { readingWarnings } from "../ts/audio/source";
import { csv } from "../ts/files/csv";
import { readLabels } from "../ts/files/labels";
import { readStored, writeStored } from "../ts/files/stored";
import { modelPath } from "../ts/models/shipped";
import { CIRCLE } from "./arrays";
import { apart, device, hasNumpy, noise, put, PYTHON, scratch } from "./support";

const FIXTURES = join(__dirname, "fixtures");
const withNumpy = hasNumpy() ? test : test.skip;

withNumpy("NumPy opens our .npz without pickle", async (t) => {
  const { tf, path } = await device();
  const script =
    "import sys, json, numpy; f = dict(numpy.load(sys.argv[1], allow_pickle=False)); print(json.dumps([f['H'].shape, float(f['H'][100, 3]), f['angles'][3], f['freqs'][1], json.loads(str(f['metadata']))['formatVersion']]))";
  t.deepEqual(JSON.parse(String(spawnSync(PYTHON, ["-c", script, path]).stdout)), [
    [2049, 72],
    tf.H.data[7203],
    15,
    3.90625,
    1,
  ]);
});

for (const extension of ["npz", "pth"]) {
  test(`stored .${extension} files of format version 1 open whole`, async (t) => {
    const fixture = (name) => join(FIXTURES, "version-1", `${name}.${extension}`);
    const talker = join(FIXTURES, "version-1", "talker-at-180.wav");
    const [tf, usm] = [await loadTransferFunctions(fixture("tf")), await loadDictionary(fixture("usm"))];
    t.like(tf, {
      angles: [0, 90, 180, 270],
      sampleRate: 16_000,
      colouring: "known",
      H: { shape: [129, 4] },
      measured: { H: { shape: [2049, 4] } },
      report: { played: "noise" },
    });
    t.like(usm, { W: { shape: [257, 4] }, nFft: 512, training: { solver: "search", beta: 0 } });
    t.is((await localize(talker, { tf, usm })).sources[0].angle, 180);
    const localizer = new NMFSoundLocalizer();
    await localizer.loadModel(fixture("model"));
    t.is(localizer.config.toleranceDegrees, 5);
    t.deepEqual((await localizer.localize(talker)).directions, [180]);
  });
}

test("a stored config of version 1 opens", async (t) => {
  t.deepEqual((await NMFConfig.load(join(FIXTURES, "version-1", "config.json"))).toJSON(), {
    toleranceDegrees: 5,
    freqMin: 300,
    seed: 3,
  });
});

test("a newer format and a cut-off model are refused", async (t) => {
  const [{ tf, path }, newer] = [await device(), join(scratch(), "newer.npz")];
  writeStored(newer, { H: tf.H }, { formatVersion: 2 });
  await t.throwsAsync(loadTransferFunctions(newer), { message: /newer.npz is in format version 2, which is newer/ });
  await t.throwsAsync(loadTransferFunctions(put(join(scratch(), "cut.npz"), readFileSync(path).subarray(0, 300_000))), {
    message: /cut.npz is cut off/,
  });
});

for (const name of ["tone.flac", "tone.mp3", "tone.ogg", "tone.aiff", "tone.m4a", "tone-piped.wav"]) {
  test(`${name} is known by its content, at its true length`, async (t) => {
    const found = await inspect(put(join(scratch(), "misnamed.WAV"), readFileSync(join(FIXTURES, "audio", name))), {
      onWarning: t.fail,
    });
    t.like(found, { sampleRate: 16_000, channels: 1, frames: 4000 });
    t.true(Math.abs(found.rms / (0.125 / Math.SQRT2) - 1) < 0.06);
  });
}

const utf16 = (text) => Buffer.from(text, "utf16le");
const TABLES = {
  "a byte-order mark and CRLF": "\uFEFFfile,angle\r\nsub/é€.wav,22.5\r\n",
  "UTF-16 with tabs": utf16("\uFEFFfile\tangle\r\nsub/é€.wav\t22.5\r\n"),
  "UTF-16, big-endian, unmarked": utf16("file,angle\nsub/é€.wav,22.5\n").swap16(),
  "Windows-1252, semicolons and a decimal comma": Buffer.from("File;ANGLE\nsub/\xe9\x80.wav;22,5\n", "latin1"),
  "a title, empty rows and backslashes": 'Session 3, "lab"\n\nnote,angle,file\n,,\nloud, "22,5" ,sub\\é€.wav\n\n',
};
for (const [how, content] of Object.entries(TABLES)) {
  test(`labels are read with ${how}`, async (t) => {
    const folder = scratch();
    t.deepEqual(await readLabels(put(join(folder, "labels.csv"), content)), [
      { file: join(folder, "sub", "é€.wav"), angles: [22.5] },
    ]);
  });
}

test("a spreadsheet's row of totals is no clip, unless a file has that name", async (t) => {
  const table = put(join(scratch(), "labels.csv"), "file,angle\na.wav,10\nb.wav,30\nTotal,40\nAverage:,20\n");
  t.is((await readLabels(table)).length, 2);
  put(join(table, "..", "Total"), "");
  t.is((await readLabels(table)).length, 3);
});

test("transposed weights, and an array's calibration with no channels, are refused", async (t) => {
  const changed = async (from, change) => {
    const [{ entries, metadata }, path] = [await readStored(from, {}), join(scratch(), "changed.npz")];
    change(entries);
    writeStored(path, entries, metadata);
    return path;
  };
  const isOblong = ([name, { shape }]) => name.endsWith("weights") && new Set([1, ...shape]).size === 3;
  const model = await changed(modelPath("denoiser"), (entries) => {
    const [, weights] = Object.entries(entries).find(isOblong);
    weights.shape = weights.shape.toReversed();
  });
  await t.throwsAsync(enhance(noise(4000), { model }), { message: /changed.npz .*weights of \d+ × \d+/ });
  const output = join(scratch(), "array.npz");
  await calibrate({ microphones: CIRCLE }, { selfTest: false, output });
  await t.throwsAsync(loadTransferFunctions(await changed(output, (entries) => delete entries.channels)), {
    message: /changed.npz is a calibration of an array, but lacks its channels/,
  });
});

test("a share of clipped samples is written out in full", (t) => {
  for (const [clipped, text] of [
    [1, "(100%"],
    [0.998, "(100%"],
    [0.0123, "(1.2%"],
  ])
    t.true(readingWarnings("a.wav", { clipped })[0].includes(text), text);
});

test("ambiguous labels are refused with their line", async (t) => {
  const read = (content) => readLabels(put(join(scratch(), "labels.csv"), content));
  await t.throwsAsync(read("file,angle\na.wav,1\nb.wav,22,5\n"), { message: /line 3: there are more cells/ });
  await t.throwsAsync(read("file,angle\n\na.wav,left\n"), { message: /line 3: the angle of a.wav is "left"/ });
  await t.throwsAsync(read("a.wav,10\n"), { message: /no header row/ });
});

test("config files are read as people save them", async (t) => {
  const load = async (content) => (await NMFConfig.load(put(join(scratch(), "config"), content))).toJSON();
  for (const content of [
    '\uFEFF{\r\n\t"n_fft": 512,\r\n\t"beta": 0.5\r\n}',
    utf16("\uFEFF# mine\nN_FFT: 512\nBeta: 0,5\n"),
    "nFft: '512'\nbeta: .5\nspeech_data_root: null",
  ]) {
    t.deepEqual(await load(content), { nFft: 512, beta: 0.5 });
  }
  await t.throwsAsync(load("lamda_group: 1"), {
    message: /config: "lamda_group" is no option. Did you mean lambda_group/,
  });
  await t.throwsAsync(load('{"beta": 1, "beta": 2}'), { message: /unique/ });
  await t.throwsAsync(load("[".repeat(5000)), { message: /nested/ });
});

test("any text gives labels or settings, or an error that names the file", async (t) => {
  const path = join(scratch(), "input.txt");
  const pieces = fc.constantFrom(
    "file",
    "angle",
    "beta",
    ",",
    ";",
    ":",
    " ",
    "\n",
    '"',
    "{",
    "}",
    "[",
    "1",
    "-",
    "&a",
    "*a",
    "\t",
    "é",
    "__proto__",
  );
  const property = fc.asyncProperty(
    fc.constantFrom("", "file,angle\n"),
    fc.array(pieces, { maxLength: 14 }),
    async (start, parts) => {
      put(path, start + parts.join(""));
      for (const read of [readLabels, NMFConfig.load]) {
        await read(path).catch((error) =>
          t.true(
            (error instanceof DataError || error instanceof UsageError) && error.message.includes(path),
            error.message,
          ),
        );
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 400 });
});

test("text in a table stays text", (t) => {
  t.is(csv([["=1+1", 'a,"b"', -3, "@x"]]), `'=1+1,"a,""b""",-3,'@x\n`);
});

test("a file that is no model says what it lacks", async (t) => {
  await t.throwsAsync(loadDictionary((await device()).path), { message: /tf.npz is no dictionary/ });
  t.true(apart((await inspect((await device()).path)).angles[71], 355) === 0);
});
