import { UsageError } from "../core/errors";
import type { ExperimentResults, SweepResults } from "../experiments/results";
import { run } from "../experiments/run";
import { rank, sweep } from "../experiments/sweep";
import { expandGrid, type SweepCell } from "../options/grid";
import type { Options } from "../options/groups";
import { asConfig, type ConfigOptions, type NMFConfig } from "./config";

export interface ExperimentPaths {
  outputDir: string;
  /** Recordings in `angle_*` folders. It is ignored beside `tfPath` and `speechDataRoot`. */
  dataRoot?: string;
  /** The signals that were played. */
  referenceRoot?: string;
  tfPath?: string;
  /** Clips to test on. */
  speechDataRoot?: string;
  /** Speech to learn a dictionary from. */
  usmDataRoot?: string;
  usmPath?: string;
}

function optionsFor(config: NMFConfig, paths: ExperimentPaths): Options<"run"> {
  if (typeof paths?.outputDir !== "string") throw new UsageError("outputDir is needed");
  const { outputDir, dataRoot: _, ...rest } = paths;
  // The other paths are options under their toolkit names, so a misspelt one is answered like any option.
  return { ...config.with(rest as ConfigOptions).toJSON(), ...config.select([]), output: outputDir };
}

export class NMFLocalizationPipeline {
  readonly config: NMFConfig;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  /** Calibrates or loads, learns a dictionary if asked, localizes and evaluates. */
  async runFullExperiment(paths: ExperimentPaths): Promise<ExperimentResults> {
    return run(paths?.dataRoot, optionsFor(this.config, paths));
  }
}

export class ExperimentRunner {
  readonly config: NMFConfig;
  readonly #grid: Record<string, readonly unknown[]> = {};
  #cells: readonly SweepCell[] = [];

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  addParameterSweep(name: string, values: readonly unknown[]): this {
    if (!Array.isArray(values) || values.length === 0)
      throw new UsageError(`The values of ${name} must be a list that is not empty`);
    expandGrid({ ...this.#grid, [name]: values });
    this.#grid[name] = [...values];
    return this;
  }

  /** Every combination of the added values. */
  async runExperiments(paths: ExperimentPaths): Promise<SweepResults> {
    const results = await sweep(paths?.dataRoot, { ...optionsFor(this.config, paths), grid: this.#grid });
    this.#cells = results.cells;
    return results;
  }

  /** The cells of these sweeps, or of the last one, ranked together. */
  compareResults(...sweeps: SweepResults[]): SweepResults["cells"] {
    return rank(sweeps.length > 0 ? sweeps.flatMap(({ cells }) => cells) : this.#cells);
  }
}
