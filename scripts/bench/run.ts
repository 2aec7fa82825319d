// This package and its peers, on the same input in one run.
//   NMF_LOCALIZER_DATA=… npm run bench -- [--limit N] [PART...]
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { angularDistance } from "../../ts/core/angles";
import { joinSamples } from "../../ts/audio/inputs";
import { writeWav } from "../../ts/audio/sink";
import { readDataset } from "../../ts/audio/dataset";
import { writeStored } from "../../ts/files/stored";
import { findAudio } from "../../ts/files/walk";
import { calibrate, evaluate, localize, type Options, separate, type Source, type TransferFunctions } from "../../ts";
import { native } from "../../ts/core/native";
import { packageRoot } from "../../ts/core/package";
import { transformOf } from "../../ts/options/transform";
import { median } from "../../ts/core/statistics";
import { perform, Task } from "../../ts/core/task";
import { arrays } from "./arrays";
import {
  againstRealTime,
  benchAddon,
  CLI,
  CLIP_SECONDS,
  DATA,
  medians,
  ONE,
  printRow,
  processCosts,
  python,
  scenes,
  seconds,
  WORK,
} from "./harness";
import { geometries, tracking } from "./meetings";
import { dereverberation, networks, training } from "./networks";
import { penalized } from "./penalized";
import { web } from "./web";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { limit: { type: "string", default: "40" } },
});
const LIMIT = Number(values.limit);
const SEEDS = [0, 1, 2, 3, 4];
const SPEECH = join(DATA, "speech", "train");
const TF = join(WORK, "lego1.npz");

function measure(): Promise<TransferFunctions> {
  const folder = join(scenes("quiet"), "..", "calibration");
  return calibrate(join(folder, "recorded"), { reference: join(folder, "source"), selfTest: false, output: TF });
}

/** Time for one more clip, from its file to its answer, with the share of right answers beside it. */
async function race(work: string, condition: string, limit: number, options: Options<"evaluate">): Promise<void> {
  const folder = scenes(condition);
  const clips = (await readDataset(folder)).slice(0, limit);
  let [ours, theirs] = [0, 0];
  const us = async (): Promise<number> => {
    const evaluation = await evaluate(clips, { ...options, ...ONE });
    ours = evaluation.accuracy;
    return evaluation.secondsPerClip;
  };
  const peer = (): number => {
    const { stdout, stderr } = python(
      "measure.reference",
      "search",
      join(folder, "..", "calibration"),
      folder,
      "--sources",
      clips[0]!.angles.length,
      "--limit",
      limit,
    );
    const answers = stdout
      .trim()
      .split("\n")
      .map((line) => (JSON.parse(line) as { sources: Source[] }).sources);
    const isRight = (sources: Source[], index: number): boolean =>
      [sources, sources.toReversed()].some((order) =>
        order.every(({ angle }, talker) => angularDistance(angle, clips[index]!.angles[talker]!) <= 10),
      );
    theirs = (100 * answers.filter(isRight).length) / answers.length;
    return parseFloat(stderr);
  };
  const [ourTime, peerTime] = await medians(3, us, peer);
  printRow(work, ourTime!, peerTime!, `${ours}% right, peer ${theirs.toFixed(0)}%, of ${clips.length}`);
}

async function search(): Promise<void> {
  const tf = await measure();
  await race("one talker", "quiet", 5 * LIMIT, { tf });
  await race("two talkers", "two", LIMIT / 2, { tf });
}

async function separation(): Promise<void> {
  for (const device of ["lego1", "room_a"]) {
    const folder = join(scenes("two", device), "..", "calibration");
    const tf = await calibrate(join(folder, "recorded"), { reference: join(folder, "source"), selfTest: false });
    const clips = findAudio(scenes("two", device)).slice(0, LIMIT / 2);
    await againstRealTime(`\`separate\` on \`${device}\``, CLIP_SECONDS * clips.length, () =>
      separate(clips, { tf, ...ONE }),
    );
  }
}

const spread = (numbers: number[]): string =>
  `${median(numbers).toFixed(4)} (${Math.min(...numbers).toFixed(4)} to ${Math.max(...numbers).toFixed(4)})`;

/** We get more and more passes, until our atoms are as good as the peer's. The seed matters, so both sides get five. */
async function learning(): Promise<void> {
  const [rowsPath, atomsPath, atoms] = [join(WORK, "rows.npz"), join(WORK, "atoms.npz"), 32];
  const sources = findAudio(SPEECH)
    .slice(0, 12)
    .map((name) => ({ name, sampleRate: 16_000 }));
  const { rows } = await perform({}, (job) => native().trainingSet(job, sources, transformOf({}, 512), false));
  writeStored(rowsPath, { rows }, {});
  for (const beta of [0, 1]) {
    const runs = SEEDS.map(
      (seed) =>
        JSON.parse(python("bench.peers", "learn", rowsPath, beta, atoms, seed).stdout) as {
          seconds: number;
          divergence: number;
        },
    );
    const goals = runs.map((run) => run.divergence);
    for (const iterations of [15, 25, 40, 60, 100, 150, 200]) {
      const [times, reached]: [number[], number[]] = [[], []];
      for (const seed of SEEDS) {
        const settings = { atoms, beta, sparsity: 0, iterations, tolerance: 0, seed };
        const started = performance.now();
        const learned = await perform(ONE, (job) => native().learnAtoms(job, [rows!], settings, false));
        times.push((performance.now() - started) / 1000);
        writeStored(atomsPath, { W: learned.atoms }, {});
        reached.push(Number(python("bench.peers", "judge", rowsPath, beta, atomsPath).stdout));
      }
      if (median(reached) > median(goals) && iterations < 200) continue;
      printRow(
        `learning, β = ${beta}`,
        median(times),
        median(runs.map((run) => run.seconds)),
        `divergence ${spread(reached)} in ${iterations} passes, peer ${spread(goals)}`,
      );
      break;
    }
  }
}

async function stft(): Promise<void> {
  const samples = Float32Array.from({ length: 30 * 16_000 }, () => Math.random() - 0.5);
  const transform = transformOf({ hopLength: 128 }, 512);
  const addon = benchAddon();
  const job = new addon.Job(1, new addon.Models(join(packageRoot(), "models")));
  const ways = [
    () => addon.powerSpectrogramSeconds(job, samples, transform),
    () => seconds(() => addon.powerSpectrogram(job, samples, transform)),
  ];
  const [inside, copied, peer] = await medians(5, ...ways.map((way) => async () => (await medians(9, way))[0]!), () =>
    Number(python("bench.peers", "stft", samples.length).stdout),
  );
  printRow("STFT of 30 s, as the solvers run it", inside!, peer!);
  printRow("the same, copied from and to JavaScript", copied!, peer!);
}

async function threads(): Promise<void> {
  const [tf, folders] = [await measure(), Array<string>(5).fill(scenes("quiet"))];
  const [two, one] = await medians(
    7,
    ...[2, 1].map((count) => () => seconds(() => localize(folders, { tf, threads: count }))),
  );
  printRow("1000 clips, two threads (peer: one)", two!, one!);
}

async function start(): Promise<void> {
  await measure();
  const node =
    (...args: string[]) =>
    (): Promise<number> =>
      seconds(() => spawnSync(process.execPath, args));
  const [ours, bare] = await medians(
    21,
    node(CLI, "localize", findAudio(scenes("quiet"))[0]!, "--tf", TF),
    node("-e", "0"),
  );
  printRow("cold start (peer: `node -e 0`)", ours!, bare!, `${(ours! / bare!).toFixed(1)} times its time`);
}

async function scaling(): Promise<void> {
  const [tf, files, long] = [await measure(), findAudio(scenes("quiet")), join(WORK, "long-clip.wav")];
  const { shape, data } = native().transpose(
    await perform({}, (job) => native().stackAudio(job, [{ name: files[0]!, sampleRate: 16_000 }], 16_000)),
  );
  const task = new Task({});
  await writeWav(task, long, joinSamples(Array<Float32Array>(10).fill(data.subarray(0, shape[1]))), 16_000);
  task.end();
  const cases: [string, string[], string[]][] = [
    ["2000 clips (peer: 200)", Array<string[]>(10).fill(files).flat(), files],
    ["clips of 30 s (peer: 3 s)", Array<string>(40).fill(long), Array<string>(40).fill(files[0]!)],
  ];
  for (const [work, large, usual] of cases) {
    const [more, less] = await medians(
      5,
      ...[large, usual].map((paths) => () => seconds(() => localize(paths, { tf, ...ONE }))),
    );
    const { megabytes } = processCosts(["localize", ...large, "--tf", TF, "--quiet"]);
    printRow(work, more!, less!, `${(more! / less!).toFixed(1)} times the time; ${megabytes.toFixed(0)} MB`);
  }
}

async function main(): Promise<void> {
  if (!DATA) throw new Error("Set NMF_LOCALIZER_DATA to the folder of public data; docs/accuracy.md describes it");
  console.log("| work | ours | peer | peer ÷ ours | notes |\n| --- | --- | --- | --- | --- |");
  for (const part of [
    search,
    separation,
    penalized,
    learning,
    stft,
    arrays,
    tracking,
    geometries,
    networks,
    dereverberation,
    training,
    threads,
    start,
    scaling,
    web,
  ]) {
    if (positionals.length === 0 || positionals.includes(part.name)) await part(LIMIT);
  }
}

void main();
