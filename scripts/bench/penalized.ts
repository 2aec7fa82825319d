// The penalized solver and NumPy on the same matrices. Extrapolated, we get as many iterations as reach the peer's last objective.
import { join } from "node:path";
import { evaluate, type Matrix } from "../../ts";
import { readDataset } from "../../ts/audio/dataset";
import { factorizeClip } from "../../ts/commands/factorize";
import { angularDistance } from "../../ts/core/angles";
import { mean } from "../../ts/core/statistics";
import { asNumbers, readStored } from "../../ts/files/stored";
import type { Settings } from "../../ts/options/schema";
import { printRow, python, scenes, WORK } from "./harness";

interface Peer {
  settings: Settings & { nFft: number };
  /** With the objective before the first update and after the last. */
  clips: { seconds: number; angle: number; first: number; last: number }[];
}

async function race(name: string, limit: number): Promise<void> {
  const [folder, stored] = [scenes("quiet"), join(WORK, `${name}-peer.npz`)];
  const clips = (await readDataset(folder)).slice(0, limit);
  const files = clips.map(({ audio }) => audio as string);
  const peer = JSON.parse(
    python("bench.penalized_peer", name, join(folder, "..", "calibration"), stored, ...files).stdout,
  ) as Peer;
  const { entries } = await readStored(stored, {});
  const grid = { freqs: [...asNumbers(entries.freqs)!], sampleRate: 16_000, nFft: peer.settings.nFft };
  const problem = {
    ...peer.settings,
    tf: { H: entries.H as Matrix, angles: [...asNumbers(entries.angles)!], ...grid },
    usm: { W: entries.W as Matrix, ...grid },
    solver: "penalized",
    extrapolate: true,
    tolerance: 0,
    threads: 1,
    onWarning: () => {},
  } as const;
  const ours: { seconds: number; iterations: number; right: number }[] = [];
  for (const [index, clip] of clips.entries()) {
    const [{ losses }, { first, last }] = [await factorizeClip(files[index]!, problem), peer.clips[index]!];
    if (Math.abs(losses[0]! / first - 1) > 1e-3) throw new Error(`The two start apart: ${losses[0]} and ${first}`);
    const iterations = losses.findIndex((loss) => loss <= last);
    if (iterations < 0) throw new Error(`${files[index]} ends at ${losses.at(-1)}, over the peer's ${last}`);
    const { secondsPerClip, accuracy } = await evaluate([clip], { ...problem, maxIter: iterations });
    ours.push({ seconds: secondsPerClip, iterations, right: accuracy / 100 });
  }
  const theirs = peer.clips.filter(({ angle }, index) => angularDistance(angle, clips[index]!.angles[0]!) <= 10);
  const [work, peerTime] = [`\`penalized\`, ${name}`, mean(peer.clips.map(({ seconds }) => seconds))];
  const [plain, exact] = [
    await evaluate(clips, { ...problem, extrapolate: false }),
    await evaluate(clips, { ...problem, extrapolate: false, exactUpdate: true }),
  ];
  const same = plain.results.filter((own, at) => own.found[0]?.angle === exact.results[at]!.found[0]?.angle);
  printRow(
    work,
    plain.secondsPerClip,
    peerTime,
    `${plain.accuracy}% right; the exact update's angle in ${same.length} of ${clips.length}`,
  );
  printRow(`${work}, exact update`, exact.secondsPerClip, peerTime, `${exact.accuracy}% right`);
  printRow(
    `${work}, extrapolated`,
    mean(ours.map(({ seconds }) => seconds)),
    peerTime,
    `${mean(ours.map(({ iterations }) => iterations)).toFixed(0)} iterations; ${ours.filter(({ right }) => right).length} right, peer ${theirs.length}, of ${clips.length}`,
  );
}

export async function penalized(limit: number): Promise<void> {
  await race("paper", Math.ceil(limit / 10));
  await race("toolkit", Math.ceil(limit / 2));
}
