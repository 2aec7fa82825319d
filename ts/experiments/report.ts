// For the thread that draws.
import { join } from "node:path";
import { describeSelfTest } from "../commands/calibrate/report";
import type { Dictionary, TransferFunctions } from "../core/data";
import type { DeviceAnalysis, Localization } from "../core/results";
import { save } from "../figures/here";
import { type Figure, openCanvas } from "../figures/canvas";
import { figuresOn } from "../figures/figures";
import { writeWhole } from "../files/output";
import { cellName } from "../options/grid";
import { figure, list, page, section, table } from "./html";
import type { ExperimentResults, SweepResults } from "./results";

const WORST_CLIPS = 25;

async function saveAll(output: string, drawn: Record<string, Figure | undefined>): Promise<void> {
  for (const [name, one] of Object.entries(drawn)) {
    for (const extension of ["svg", "png"]) if (one) await save(join(output, "figures", `${name}.${extension}`), one);
  }
}

export interface Run {
  results: ExperimentResults;
  tf: TransferFunctions;
  dictionary: Dictionary;
  analysis: DeviceAnalysis;
  example?: { localization: Localization; truth: number[]; losses?: number[] };
}

export async function writeRunReport({ results, tf, dictionary, analysis, example }: Run): Promise<void> {
  const figures = figuresOn(await openCanvas());
  const evaluation = results.stages.evaluation.results;
  const losses = example?.losses ?? dictionary.training?.losses;
  const drawn = {
    estimates: figures.estimates(evaluation),
    "error-by-angle": figures.errorByAngle(evaluation),
    scores: example && figures.scores(example.localization, example.truth),
    "transfer-functions": figures.transferFunctions(tf),
    correlations: figures.correlations(analysis),
    dictionary: figures.dictionary(dictionary),
    convergence:
      losses &&
      figures.convergence(
        losses,
        example?.losses ? "Convergence of the solver on one clip" : "Convergence of dictionary learning",
      ),
  };
  await saveAll(results.output, drawn);
  const { accuracy, accuracyInterval, toleranceDegrees, clips, medianError, meanError, solver } = evaluation;
  const worst = evaluation.results
    .toSorted((a, b) => Math.max(...b.errors) - Math.max(...a.errors))
    .slice(0, WORST_CLIPS);
  const html = page(
    `${accuracy}% of ${clips} clips within ${toleranceDegrees}°`,
    `95% interval ${accuracyInterval[0]} to ${accuracyInterval[1]}%. Median error ${medianError}°, mean ${meanError}°. Solver: ${solver}.`,
    results.warnings.length > 0 && section("Warnings", list(results.warnings.slice(0, 50))),
    section("Results", figure(drawn.estimates), figure(drawn["error-by-angle"]), figure(drawn.scores)),
    section(
      "Largest errors",
      table(
        ["file", "truth", "estimate", "error"],
        worst.map(({ file, angles, found, errors, error }) => [
          file,
          angles.join(", "),
          error ?? found.map((source) => source?.angle ?? "none").join(", "),
          errors.join(", "),
        ]),
      ),
    ),
    section(
      "Device",
      list(tf.report?.selfTest ? describeSelfTest(tf.report.selfTest) : []),
      figure(drawn["transfer-functions"]),
      figure(drawn.correlations),
    ),
    section("Dictionary", figure(drawn.dictionary), figure(drawn.convergence)),
    section(
      "Settings",
      table(
        ["option", "value"],
        Object.entries({ ...results.versions, dataRoot: results.dataRoot ?? "", ...results.config }).map(
          ([name, value]) => [name, String(value)],
        ),
      ),
    ),
  );
  writeWhole(join(results.output, "report.html"), html);
}

export async function writeSweepReport({ output, cells }: SweepResults): Promise<void> {
  const best = cells[0]!;
  const drawn = { sweep: "error" in best ? undefined : figuresOn(await openCanvas()).sweep(cells) };
  await saveAll(output, drawn);
  const row = (cell: SweepResults["cells"][number]): string[] => [
    String(cell.rank ?? "failed"),
    cellName(cell),
    ...("error" in cell
      ? [cell.error, "", ""]
      : [`${cell.accuracy}%`, cell.accuracyInterval.join(" to "), `${cell.meanError}°`]),
  ];
  const html = page(
    "error" in best ? "Every cell failed" : `Best: ${best.accuracy}% with ${cellName(best)}`,
    `${cells.length} cells. Cells whose 95% intervals overlap may not really differ.`,
    section(
      "Ranking",
      figure(drawn.sweep),
      table(["rank", "parameters", "accuracy", "95% interval", "mean error"], cells.map(row)),
    ),
  );
  writeWhole(join(output, "report.html"), html);
}
