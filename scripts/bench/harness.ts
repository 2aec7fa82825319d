import { execSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Native } from "../../ts/core/native";
import { PACKAGE_NAME, packageRoot } from "../../ts/core/package";
import { median } from "../../ts/core/statistics";

export const DATA: string = process.env.NMF_LOCALIZER_DATA ?? "";
export const WORK: string = join(process.env.WORK ?? join(packageRoot(), "target", "scenes"), "test");
export const CLI: string = join(packageRoot(), "dist", "cli.js");
export const ONE = { threads: 1, onWarning: (): void => {} };
export const CLIP_SECONDS = 3;

/** With one thread, and the BLAS kernels that suit this CPU best. */
export function python(script: string, ...args: (string | number)[]): { stdout: string; stderr: string } {
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...inherited } = process.env;
  const env = { ...inherited, OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };
  const done = spawnSync(process.env.PYTHON ?? "python3", ["-m", `scripts.${script}`, ...args.map(String)], {
    cwd: packageRoot(),
    env,
    encoding: "utf8",
  });
  if (done.status !== 0)
    throw new Error(`${script} failed. Are the packages of scripts/requirements.txt installed?\n${done.stderr}`);
  return done;
}

type Timed<T> = (job: Native.Job, samples: Float32Array, transform: Native.Transform) => Promise<T>;
type BenchAddon = typeof Native & { powerSpectrogram: Timed<Native.Matrix>; powerSpectrogramSeconds: Timed<number> };

/** The addon with the functions of `crates/addon/src/bench.rs`, which do not ship. */
export function benchAddon(): BenchAddon {
  const flags = "--manifest-path crates/addon/Cargo.toml --features bench --output-dir target/bench --release --no-js";
  execSync(`npx napi build ${flags}`, { cwd: packageRoot(), stdio: "ignore" });
  return createRequire(__filename)(join(packageRoot(), "target", "bench", `${PACKAGE_NAME}.node`)) as BenchAddon;
}

export function scenes(condition: string, device = "lego1"): string {
  const folder = join(WORK, device, condition);
  if (!existsSync(join(folder, "labels.csv")))
    python("measure.make_scenes", WORK, "--devices", device, "--conditions", condition);
  return folder;
}

export async function seconds(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/** The CPU time and the peak memory of one call of the command line. */
export function processCosts(args: string[]): { cpuSeconds: number; megabytes: number } {
  const report = "data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))";
  // Through a shell that stays, or the peak would start from this process's own.
  const { status, stderr } = spawnSync(
    "sh",
    ["-c", '"$@"; exit $?', "sh", process.execPath, "--import", report, CLI, ...args],
    {
      stdio: ["ignore", "ignore", "pipe"],
      encoding: "utf8",
    },
  );
  if (status !== 0) throw new Error(stderr);
  const usage = JSON.parse(stderr.trim().split("\n").at(-1)!) as NodeJS.ResourceUsage;
  return { cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6, megabytes: usage.maxRSS / 1024 };
}

/** The sides take turns, so that a drift in the machine's speed meets them alike. */
export async function medians(rounds: number, ...sides: (() => Promise<number> | number)[]): Promise<number[]> {
  const times = sides.map((): number[] => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, side] of sides.entries()) times[index]!.push(await side());
  return times.map(median);
}

export function printRow(work: string, ours: number, peer: number, note = ""): void {
  const shown = (time: number): string =>
    time < 1 ? `${(1000 * time).toPrecision(3)} ms` : `${time.toPrecision(3)} s`;
  console.log(`| ${work} | ${shown(ours)} | ${shown(peer)} | ${(peer / ours).toPrecision(3)} | ${note} |`);
}

export async function againstRealTime(work: string, sound: number, call: () => Promise<unknown>): Promise<void> {
  const [time] = await medians(3, () => seconds(call));
  printRow(work, time!, sound, "against real time");
}
