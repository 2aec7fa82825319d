import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { setPriority, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import test from "ava";
import { installedProgram } from "../scripts/programs";
import { calibrate } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { shippedVoices } from "../ts/models/shipped";
import { native } from "../ts/core/native";
import { Random } from "../ts/core/random";
import { perform } from "../ts/core/task";

export { angularDistance as apart } from "../ts/core/angles";
export { joinSamples } from "../ts/audio/inputs";

export const RATE = 16_000;
export const ROOT = join(__dirname, "..");
export const CLI = join(ROOT, "dist", "cli.js");
export const SILENT = { onWarning() {} };
/** `npm run test:quick` builds no trainer, and skips the tests that need it. */
export const HAS_TRAINER = !process.argv.includes("--no-trainer");

export const program = installedProgram;
export const CHROMIUM = program(process.env.CHROMIUM, "chromium", "chromium-browser", "google-chrome");

export const PYTHON = process.env.PYTHON ?? "python3";
export const hasNumpy = () => spawnSync(PYTHON, ["-c", "import numpy"]).status === 0;

// Two test files run at once, and one that computes must not make the other's microphone stutter.
if (!/(page.*|web|sound-card)\.test\.ts$/.test(test.meta.file)) setPriority(10);

const base = mkdtempSync(join(tmpdir(), "nmf-test-"));
process.on("exit", () => rmSync(base, { recursive: true, force: true }));

export const scratch = () => mkdtempSync(join(base, "t"));

export function put(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

/** 32-bit float WAV, written without the code under test. */
export function wav(channels, rate = RATE) {
  const planes = Array.isArray(channels) ? channels : [channels];
  const data = Float32Array.from(
    { length: planes.length * planes[0].length },
    (_, at) => planes[at % planes.length][Math.floor(at / planes.length)],
  );
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  [
    [4, 36 + data.byteLength],
    [16, 16],
    [20, 3 + (planes.length << 16)],
    [24, rate],
    [28, 4 * rate * planes.length],
    [32, 4 * planes.length + (32 << 16)],
    [40, data.byteLength],
  ].forEach(([at, value]) => header.writeUInt32LE(value, at));
  return Buffer.concat([header, Buffer.from(data.buffer)]);
}

export function npy(data, shape = [data.length]) {
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${shape.join(", ")},), }`.padEnd(117) + "\n";
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, "latin1"),
    Buffer.from(Float32Array.from(data).buffer),
  ]);
}

export function noise(length, seed = 1, level = 0.1) {
  const random = new Random(seed);
  return Float32Array.from(
    { length },
    () => level * (random.between(-1, 1) + random.between(-1, 1) + random.between(-1, 1)),
  );
}

export function siSdr(reference, estimate) {
  const dot = (a, b) => a.reduce((sum, value, index) => sum + value * b[index], 0);
  const explained = dot(reference, estimate) ** 2 / dot(reference, reference);
  return 10 * Math.log10(explained / (dot(estimate, estimate) - explained));
}

const DEGREES = evenlySpaced(360);
export const TAPS = native().scatterer(DEGREES, 5);
/** From taps × 360 directions. */
export const stageOf = (taps) => new (native().Stage)(DEGREES, taps, RATE, 1);
const BODY = stageOf(TAPS);

/** The mixture, the same without noise, then each talker. */
export async function scene(
  angles,
  { voice = 0, seconds = 3, snr = 30, speed = 0, sound = undefined, stage = BODY } = {},
) {
  const voices = await shippedVoices({});
  const talkers = angles.map((angle, index) => ({
    speech: { name: "voice", samples: sound ?? voices[(voice + index) % voices.length], sampleRate: RATE },
    angle,
    speed,
  }));
  return perform({}, (job) =>
    stage.render(job, { length: seconds * RATE, talkers, snr, rt60: 0, directToReverb: 0, seed: voice }),
  );
}

export const clip = async (angle, options = {}) => (await scene([angle].flat(), options))[0];

export function recordings(angles = evenlySpaced(72), stage = BODY, seconds = 2, seedOf = (angle) => angle + 1000) {
  return Promise.all(
    angles.map(async (angle) => {
      const [played, recorded] = await perform({}, (job) =>
        stage.calibrationPair(job, angle, seconds * RATE, seedOf(angle)),
      );
      return { angle, recordings: [recorded], references: [played] };
    }),
  );
}

let calibrated;

/** The simulated body's calibration, and its file. */
export function device() {
  const path = join(base, "tf.npz");
  return (calibrated ??= recordings().then(async (list) => ({
    tf: await calibrate(list, { selfTest: false, output: path }),
    path,
  })));
}

/** `angle_*` folders of speech. */
export async function speechFolders(root, angles, each) {
  for (const [place, angle] of angles.entries()) {
    for (let index = 0; index < each; index++)
      put(
        join(root, `angle_${angle}`, `clip_${index}.wav`),
        wav(await clip(angle, { voice: place + index, seconds: 2 })),
      );
  }
  return root;
}

/** `source` and `recorded`, each with `angle_*` folders. */
export async function noiseFolders(root, angles, seedOf = undefined) {
  for (const {
    angle,
    recordings: [recorded],
    references: [played],
  } of await recordings(angles, BODY, 2, seedOf)) {
    put(join(root, "recorded", `angle_${angle}`, "noise.wav"), wav(recorded));
    put(join(root, "source", `angle_${angle}`, "noise.npy"), npy(played));
  }
  return { recorded: join(root, "recorded"), source: join(root, "source") };
}

export function cli(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...args.map(String)], {
    maxBuffer: 1 << 28,
    ...options,
  });
  const text = String(stdout);
  return {
    status,
    bytes: stdout,
    text,
    stderr: String(stderr),
    lines: args.includes("--json")
      ? text
          .split("\n")
          .filter(Boolean)
          .map((line) => JSON.parse(line))
      : [],
  };
}

export function warningsInto(list) {
  return { onWarning: (message) => list.push(message) };
}
