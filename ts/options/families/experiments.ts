// Options of evaluate, run and sweep.
import { family } from "../family";
import { choice, integer, number, path, type Spec } from "../kinds";

/** For each option, the values to try. */
export type Grid = Readonly<Record<string, readonly unknown[]>>;

const grid: Spec<Grid> = {
  help: "an option and its values, as beta=0,1,2; give it once for each option",
  expects: "a list of values for each option, as beta=0,1,2",
  placeholder: "key=values",
  repeats: true,
  parse: (value) => {
    if (typeof value !== "object" || value === null) return undefined;
    const fromFlag = (text: unknown): [string, unknown] => [
      String(text).split("=")[0]!,
      String(text).split("=")[1]?.split(","),
    ];
    const entries = Array.isArray(value) ? value.map(fromFlag) : Object.entries(value);
    return entries.every(([, values]) => Array.isArray(values) && values.length > 0)
      ? (Object.fromEntries(entries) as Grid)
      : undefined;
  },
};

const shard: Spec<string> = {
  help: "do only share I of N; a last call without it merges the shares",
  expects: "I/N, with I from 1 to N (0 stands for N)",
  placeholder: "I/N",
  parse: (value) => {
    const [, index, total] = /^(\d+)\/([1-9]\d*)$/.exec(String(value)) ?? [];
    return Number(index) <= Number(total) ? String(value) : undefined;
  },
};

export const EXPERIMENTS = family(
  "Experiments",
  {
    toleranceDegrees: number("an angle within this of the truth is right", 0, 180, "degrees"),
    nTestExamples: integer("test at most this many clips, spread evenly over the angles", 1, 1e9),
    dataRoot: path("DATA, for a config file", "path"),
    speechDataRoot: path("labelled clips to test on (default: a share of DATA)", "folder"),
    usmDataRoot: path("speech to learn a dictionary from", "folder"),
    testShare: number("share of each angle's clips that is kept for testing when one folder serves twice", 0.01, 0.99),
    device: {
      ...choice("where networks train and the penalized solver runs: any but cpu is the GPU", [
        "cpu",
        "gpu",
        "cuda",
        "mps",
      ]),
      parse: (value: unknown) => choice("", ["cpu", "gpu", "cuda", "mps"]).parse(String(value).replace(/:\d+$/, "")),
    },
    grid,
    shard,
    slurm: integer("run nothing, but write sweep.sbatch: a Slurm job array of this many shards, up to 1000", 1, 10_000),
  },
  {
    toleranceDegrees: 10,
    testShare: 0.2,
    device: "cpu",
  },
);
