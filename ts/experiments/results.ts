import type { CalibrationReport, TrainingInfo } from "../core/data";
import type { Evaluation } from "../core/results";
import type { SweepCell } from "../options/grid";
import type { Settings } from "../options/schema";

export interface ExperimentResults {
  output: string;
  dataRoot?: string;
  /** Every option with its value, defaults too. `config.json` holds those that were set, and repeats the run. */
  config: Settings;
  versions: Record<string, string>;
  stages: {
    calibration: { angles: number[]; files: string[]; report?: CalibrationReport };
    training: { atoms: number; shipped: boolean; files: string[]; info?: TrainingInfo };
    evaluation: { results: Evaluation };
  };
  warnings: string[];
}

export interface SweepResults {
  output: string;
  /** The best first, and those that failed last. With `shard`, only that shard's. */
  cells: (SweepCell & { rank?: number })[];
  /** How many were taken from an earlier call. */
  reused: number;
  /** With `slurm`: the job script. */
  script?: string;
}
