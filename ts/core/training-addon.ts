// The second addon, which training, a GPU and DNSMOS need. `training/addon` is the other side.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { DataError } from "./errors";
import { loadBinary, type Native } from "./native";
import { PACKAGE_NAME, packageRoot, VERSION } from "./package";

export interface Parameter {
  name: string;
  rows: number;
  columns: number;
}

export interface Trainer {
  readonly onGpu: boolean;
  /** The loss before the step, or NaN if the run cannot go on. */
  step(step: number, rate: number): Promise<number>;
  /** The measure is the gain in SI-SDR, or the accuracy. */
  validate(): Promise<{ loss: number; measure?: number }>;
  parameters(): Parameter[];
  /** What a score becomes on the scale of a table of ratings. */
  warped(table: number, score: number): number;
  /** In an epoch. */
  examples(): number;
  /** Files that were left out since the last call, and why. */
  takeFaults(): string[];
  /** The weights in the order of `parameters` and the tables' warps, then twice as many numbers of the optimizer's. */
  state(): Float32Array;
  restore(state: Float32Array): void;
}

export interface Gpu {
  /** Each call of `step` is one update, until the last gives the solution. */
  pose(
    data: Native.Matrix,
    atoms: Native.Matrix,
    allowed: boolean[],
    penalties: Native.Penalties,
  ): { step(): Promise<Native.Solved | null> };
}

export interface Dnsmos {
  meter(sampleRate: number): {
    push(samples: Float32Array, last: boolean): void;
    /** Scores one more window, if there is one. */
    step(last: boolean): Promise<boolean>;
    /** SIG, BAK and OVRL. */
    means(): number[];
  };
}

interface TrainingAddon {
  readDnsmos(path: string, threads: number): Promise<Dnsmos>;
  findGpu(): Promise<Gpu | null>;
  prepareTrainer(settings: string, threads: number, wantsGpu: boolean): Promise<Trainer>;
}

export const TRAINING_PACKAGE = `${PACKAGE_NAME}-training`;

/** Beside this package, or else from the working folder, since this one may be installed globally or be linked. */
function folder(): string {
  const installedFor = (root: string): string[] => {
    try {
      const path = createRequire(join(root, "package.json")).resolve(`${TRAINING_PACKAGE}/package.json`);
      // The two addons share their crates, so another version will not do.
      return JSON.parse(readFileSync(path, "utf8")).version === VERSION ? [dirname(path)] : [];
    } catch {
      return [];
    }
  };
  return [packageRoot(), process.cwd()].flatMap(installedFor)[0] ?? join(packageRoot(), "training");
}

/** `user` starts the message if it is missing. */
export function trainingAddon(user: string): TrainingAddon {
  const missing = (cause: string): Error =>
    new DataError(
      `${user} needs a second package${cause}: run \`npm install ${TRAINING_PACKAGE}@${VERSION}\`, or \`npm run build:training\` in a clone`,
    );
  return loadBinary<TrainingAddon>(TRAINING_PACKAGE, "training", folder(), missing);
}
