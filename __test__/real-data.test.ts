// These need the public data that docs/accuracy.md describes, and Python with scripts/requirements.txt.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ava from "ava";
import {
  calibrate,
  diarize,
  enhance,
  evaluate,
  inspect,
  loadDictionary,
  loadTransferFunctions,
  NMFConfig,
  NMFLocalizationPipeline,
  score,
  separate,
  simulate,
  track,
  train,
} from "../ts";
import { recordingsOf, withReferences } from "../ts/commands/calibrate/recordings";
import { findRings } from "../ts/commands/calibrate/rings";
import { collect } from "../ts/audio/batch";
import { readDataset } from "../ts/audio/dataset";
import { findAudio } from "../ts/files/walk";
import { readStored } from "../ts/files/stored";
import { apart, cli, ROOT, scratch, SILENT } from "./support";

const DATA = process.env.NMF_LOCALIZER_DATA ?? "";
const test = DATA ? ava : ava.skip;
const root = scratch();
const tfs = {};

function python(name, args) {
  const env = { ...process.env, PYTHONPATH: ROOT };
  execFileSync(process.env.PYTHON ?? "python3", ["-m", `scripts.measure.${name}`, ...args], { env });
}

ava.before(async () => {
  if (!DATA) return;
  python("make_scenes", [
    root,
    "--devices",
    "lego1",
    "room_a",
    "--conditions",
    "quiet",
    "echo",
    "two",
    "--clips",
    "60",
  ]);
  for (const device of ["lego1", "room_a"])
    tfs[device] = await calibrate(join(root, device, "calibration/recorded"), {
      reference: join(root, device, "calibration/source"),
      selfTest: false,
    });
});

for (const [device, least] of Object.entries({
  lego1: { quiet: 96, echo: 94, two: 87 },
  room_a: { quiet: 97, echo: 97, two: 92 },
})) {
  test(`real speech through ${device} is localized`, async (t) => {
    for (const [condition, floor] of Object.entries(least)) {
      const { accuracy } = await evaluate(join(root, device, condition), { tf: tfs[device], ...SILENT });
      t.log(`${condition}: ${accuracy}%`);
      t.true(accuracy >= floor, `${condition}: ${accuracy}`);
    }
  });
}

test("a calibration made in a living room, with drifting clocks, finds talkers who stand elsewhere", async (t) => {
  const flags = "--devices lego1 --conditions other_room --homes 2 --clips 100 --drift-ppm 40".split(" ");
  python("make_rooms", [join(root, "homes"), ...flags]);
  for (const home of ["home_0", "home_1"].map((name) => join(root, "homes/lego1", name))) {
    const tf = await calibrate(join(home, "calibration/recorded"), { reference: join(home, "calibration/source.wav") });
    const { accuracy } = await evaluate(join(home, "other_room"), { tf, ...SILENT });
    t.log(`${accuracy}%, where the self-test says ${tf.report.selfTest.expectedAccuracy}%`);
    t.true(accuracy >= 94 && Math.abs(accuracy - tf.report.selfTest.expectedAccuracy) <= 15);
    t.true(Math.abs(tf.report.driftPpm - 42) <= 2, "four samples in 96000");
    t.deepEqual(tf.report.warnings, []);
  }
});

test("the penalized solver works at the paper's settings", async (t) => {
  const paper = { solver: "penalized", nFft: 1024, freqMin: 3000, freqMax: 8000 };
  const usm = await train(join(DATA, "speech/train"), { ...paper, nSpeakers: 50, nAtomsPerSpeaker: 10 });
  const all = withReferences(recordingsOf(findRings(join(root, "lego1/calibration/recorded"), {})), {
    reference: join(root, "lego1/calibration/source"),
  });
  const tf = await calibrate(
    all.filter(({ angle }) => angle % 10 === 0),
    { selfTest: false },
  );
  const clips = (await readDataset(join(root, "lego1/quiet"))).slice(0, 40);
  const { accuracy } = await evaluate(clips, { ...paper, tf, usm, lambdaGroup: 0.1, gammaSparse: 10 });
  t.log(`${accuracy}%`);
  // A guard against regressions, on few clips for time's sake. The figure on all 200 is in docs/method.md.
  t.true(accuracy >= 75, String(accuracy));
});

test("the toolkit's main workflow", async (t) => {
  const tfPath = join(root, "tf.pth");
  t.is(
    cli([
      "calibrate",
      join(root, "room_a/calibration/recorded"),
      "--output",
      tfPath,
      "--method",
      "improved",
      "--files-per-angle",
      100,
    ]).status,
    0,
  );
  const pipeline = new NMFLocalizationPipeline(new NMFConfig({ toleranceDegrees: 5, device: "mps", ...SILENT }));
  const results = await pipeline.runFullExperiment({
    tfPath,
    speechDataRoot: join(root, "room_a/quiet"),
    outputDir: join(root, "run"),
  });
  t.true(results.stages.evaluation.results.accuracy >= 90);
});

test("the toolkit's own files and configuration load", async (t) => {
  const torch = (name) => join(DATA, "torch", name);
  const { H, W, angles, freqs } = (await readStored(torch("expected.npz"), {})).entries;
  for (const name of ["tf_with_metadata.pth", "tf_no_freqs.pth", "tf_bare.pth"]) {
    const tf = await loadTransferFunctions(torch(name), { angles: [...angles.data], ...SILENT });
    t.deepEqual([tf.H, tf.angles, tf.freqs], [H, [...angles.data], [...freqs.data]]);
  }
  t.deepEqual((await loadDictionary(torch("usm.pth"))).W, W);
  t.like(await NMFConfig.load(torch("config.json")), { lambdaGroup: 5, use90degOnly: true, nFft: 2048 });
});

test("audio files of real programs read as libsndfile reads them", async (t) => {
  for (const [name, expected] of Object.entries(
    JSON.parse(readFileSync(join(DATA, "formats/expected.json"), "utf8")),
  )) {
    const { sampleRate, channels, frames, rms } = await inspect(join(DATA, "formats", name), SILENT);
    t.deepEqual([sampleRate, channels, frames], [expected.sample_rate, expected.channels, expected.frames], name);
    t.true(Math.abs(rms - expected.rms) <= 1e-3 * expected.rms, `${name}: ${rms}`);
  }
});

test("SOFA files give their horizontal planes", async (t) => {
  for (const [name, count] of Object.entries({
    MIT_KEMAR_normal_pinna: 72,
    CIPIC_subject_003_hrir_final: 50,
    FHK_HRIR_L2354: 56,
  })) {
    const [left, right] = await Promise.all(
      ["left", "right"].map((ear) => calibrate(join(DATA, "sofa", `${name}.sofa`), { ear, selfTest: false })),
    );
    t.is(left.angles.length, count);
    const loudness = ({ H, angles }) => H.data[1000 * count + angles.findIndex((angle) => angle > 60 && angle < 120)];
    t.true(loudness(left) > 2 * loudness(right), name);
  }
});

test("a SOFA file gives every direction within a range of elevations", async (t) => {
  const sofa = (name, elevations) => calibrate(join(DATA, "sofa", `${name}.sofa`), { elevations, selfTest: false });
  // Gardner and Martin measured 72 azimuths at 0°, 10° and 20°, 60 at 30° and 56 at 40°.
  const { angles, heights } = await sofa("MIT_KEMAR_normal_pinna", "0:40");
  t.deepEqual([angles.length, heights.angles.length, [...new Set(heights.elevations)]], [72, 332, [0, 10, 20, 30, 40]]);
  const one = await sofa("MIT_KEMAR_normal_pinna", 30);
  t.deepEqual([one.angles.length, one.heights], [60, undefined]);
  await t.throwsAsync(sofa("MIT_KEMAR_normal_pinna", "-80:-60"), { message: /its own run from -40.0° to 90.0°/ });
});

test("real noise is removed", async (t) => {
  const [noisy, output] = [join(DATA, "paired/noisy"), scratch()];
  await enhance([noisy], { output, ...SILENT });
  const { gain } = (await score(join(DATA, "paired/clean"), output, { noisy, ...SILENT })).mean;
  // DTLN's figures.
  t.true(gain.siSdr >= 8.9 && gain.stoi >= 0.027, JSON.stringify(gain));
});

test("clean speech passes, and full-band speech keeps its highs", async (t) => {
  const [clean, output] = [join(DATA, "speech/test"), scratch()];
  await enhance([clean], { output, ...SILENT });
  const { files } = await score(clean, output, SILENT);
  t.true(files.reduce((sum, { siSdr }) => sum + Math.min(siSdr, 60), 0) / files.length >= 35);
  const [file] = findAudio(join(DATA, "fullband/test"));
  const [before, after] = [await enhance(file, { limit: 0 }), await enhance(file, { gate: false })].map(
    ({ samples }) => {
      // Each difference tilts the spectrum by 6 dB an octave, so four leave the highs.
      const highs = [0, 1, 2, 3].reduce((own) => own.map((x, n) => x - (own[n - 1] ?? x)), samples);
      return 10 * Math.log10(highs.reduce((sum, x) => sum + x * x, 0));
    },
  );
  t.true(Math.abs(after - before) < 2, `${after - before} dB`);
});

test("two real talkers in a room are separated", async (t) => {
  const gains = [];
  for (const { file, angles } of (await evaluate(join(root, "room_a/two"), { tf: tfs.room_a, nTestExamples: 6 }))
    .results) {
    for (const { angle, samples } of (await separate(file, { tf: tfs.room_a, angle: angles })).sources) {
      const alone = file.replace(/two(.clip_\d+).wav$/, `two_sources$1_at_${String(angle).padStart(3, "0")}.wav`);
      gains.push((await score(alone, samples, { noisy: file })).mean.gain.siSdr);
    }
  }
  t.true(gains.reduce((a, b) => a + b) / gains.length > 6, String(gains));
});

test("two real talkers at a small body are separated, with its calibration and without", async (t) => {
  const alone = findAudio(join(root, "lego1/two_sources"));
  for (const options of [{ tf: tfs.lego1 }, {}]) {
    const gains = [];
    for (const [index, file] of findAudio(join(root, "lego1/two")).slice(0, 12).entries()) {
      const { sources } = await separate(file, { ...options, ...SILENT });
      const gain = async (talker, { samples }) =>
        (await score(alone[2 * index + talker], samples, { noisy: file, ...SILENT })).mean.gain.siSdr / 2;
      const both = async ([first, second]) => (await gain(0, first)) + (await gain(1, second));
      gains.push(Math.max(await both(sources), await both(sources.toReversed())));
    }
    t.true(gains.reduce((a, b) => a + b) / gains.length > 3.5, String(gains));
  }
});

test("simulated meetings of real voices are diarized, and each person's track holds them", async (t) => {
  const [folder, conditions] = [join(root, "meetings"), ["lively", "walker", "swap"]];
  python("make_meetings", [folder, "--devices", "circle4", "--homes", "1", "--conditions", ...conditions]);
  const tf = await calibrate(join(folder, "circle4/home_0/mics.json"), { selfTest: false });
  for (const name of conditions.flatMap((condition) => [0, 1].map((index) => `${condition}/meeting_${index}`))) {
    const path = join(folder, "circle4/home_0", name);
    const truth = readFileSync(`${path}.rttm`, "utf8")
      .trim()
      .split("\n")
      .map((row) => row.split(" "));
    const { speakers, turns } = await diarize(`${path}.wav`, { tf });
    t.is(speakers.length, new Set(truth.map((row) => row[7])).size, name);
    const { sources } = await separate(`${path}.wav`, { tf, sources: "auto" });
    for (const [person, alone] of findAudio(`${path}_people`).entries()) {
      const scored = sources.map(({ samples }) => score(alone, samples, SILENT).then(({ mean }) => mean.siSdr));
      const ratios = await Promise.all(scored);
      const id = ratios.indexOf(Math.max(...ratios)) + 1;
      // In the mixture, each person is at about -3 dB.
      t.true(ratios[id - 1] > 6, `${name}: ${ratios}`);
      const middles = truth
        .filter((row) => row[7] === String(person) && row[4] > 1)
        .map((row) => Number(row[3]) + row[4] / 2);
      const found = middles.filter((time) =>
        turns.some((turn) => turn.id === id && turn.start <= time && time < turn.end),
      );
      t.true(found.length >= 0.75 * middles.length, `${name}, person ${person}`);
    }
  }
});

test("a wide array tracks the talkers of takes that went through the air, each under one id", async (t) => {
  const walker = join(DATA, "arrays/walker");
  const tf = await calibrate(join(walker, "mics.json"), { selfTest: false });
  let heard = 0;
  for (const take of readdirSync(walker).filter((name) => name.endsWith(".flac"))) {
    const sources = (await collect(track(join(walker, take), { tf, ...SILENT }))).flatMap((line) => line.sources);
    const truth = Number(/(\d+)\.flac/.exec(take)[1]);
    t.true(
      sources.every(({ angle, id }) => id === 1 && apart(angle, truth) <= 10),
      take,
    );
    heard += Number(sources.length > 0);
  }
  // Each take holds one short phrase with no bass, and in one of the twelve it is not surely speech.
  t.true(heard >= 11, `${heard} takes`);
});

test("takes that went through the air are found from a geometry, and a head from both ears", async (t) => {
  const walker = join(DATA, "arrays/walker");
  t.is((await evaluate(walker, { tf: await calibrate(join(walker, "mics.json")), ...SILENT })).accuracy, 100);
  const [head, output] = [join(DATA, "sofa/MIT_KEMAR_normal_pinna.sofa"), scratch()];
  const speech = join(DATA, "speech/test");
  await simulate(head, {
    output,
    speech,
    channel: "all",
    clips: 12,
    talkerAngles: [0, 40, 140, 180],
    calibrationStep: 180,
  });
  t.is(
    (await evaluate(output, { tf: await calibrate(head, { channel: "all", selfTest: false }), ...SILENT })).accuracy,
    100,
  );
});
