import { draw } from "../figures";
import { collect } from "../audio/batch";
import { type Dataset, labelsPathOf, readDataset, spreadOverAngles } from "../audio/dataset";
import { nameOf, warnOfUnusedRate } from "../audio/source";
import { angularDistance } from "../core/angles";
import { type Failure, isFailure } from "../core/errors";
import type { ClipResult, Evaluation, Localization, Source } from "../core/results";
import { mean, median, rounded, wilsonInterval } from "../core/statistics";
import { pathOf } from "../core/urls";
import { csv } from "../files/csv";
import { Outputs, writeWhole } from "../files/output";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { withDefaults } from "../options/schema";
import { localizeClips } from "./localize";
import { prepareSolver, type SolverSettings } from "./solver";

const MISSED = 180;

function errorOf(angle: number, source: Source | null): number {
  return source ? rounded(angularDistance(angle, source.angle), 3) : MISSED;
}

/** The pairing with the least total error. */
function pair(
  angles: readonly number[],
  sources: readonly (Source | null)[],
): { found: (Source | null)[]; total: number } {
  if (angles.length === 0) return { found: [], total: 0 };
  const pairings = sources.map((source, index) => {
    const rest = pair(angles.slice(1), sources.toSpliced(index, 1));
    return { found: [source, ...rest.found], total: errorOf(angles[0]!, source) + rest.total };
  });
  return pairings.reduce((best, next) => (next.total < best.total ? next : best));
}

function resultOf(angles: readonly number[], answer: Localization | Failure, tolerance: number): ClipResult {
  const sources = isFailure(answer) ? [] : answer.sources;
  const { found } = pair(angles, [...sources, ...angles.slice(sources.length).map(() => null)]);
  const errors = angles.map((angle, index) => errorOf(angle, found[index]!));
  const correct = sources.length === angles.length && errors.every((error) => error <= tolerance);
  return {
    file: answer.file,
    angles: [...angles],
    found,
    errors,
    correct,
    ...(isFailure(answer) && { error: answer.error }),
  };
}

function totalGuards(answers: readonly (Localization | Failure)[]): Localization["guards"] {
  const counts = answers.flatMap((answer) => (isFailure(answer) ? [] : (answer.guards ?? [])));
  const total = (key: "reconstructionEpsilon" | "gradientClipMax"): number =>
    counts.reduce((sum, count) => sum + count[key], 0);
  return (
    counts[0] && {
      ...counts[0],
      reconstructionEpsilon: total("reconstructionEpsilon"),
      gradientClipMax: total("gradientClipMax"),
    }
  );
}

export async function evaluateDataset(input: Dataset, settings: SolverSettings): Promise<Evaluation> {
  const dataset = pathOf(input);
  const { toleranceDegrees, nTestExamples = Infinity } = withDefaults(settings);
  const solver = await prepareSolver(settings);
  const all = await readDataset(dataset, settings);
  const table = typeof dataset === "string" ? labelsPathOf(dataset) : undefined;
  new Outputs([table, settings.tf, settings.usm, ...all.map(({ audio }) => audio)]).claimAll(
    settings.csv,
    settings.plot,
  );
  const labelled = spreadOverAngles(all, nTestExamples);
  const clips = labelled.map(({ audio, angles }, index) => ({
    file: nameOf(audio, index),
    relative: "",
    audio,
    sources: angles.length,
  }));
  const started = performance.now();
  const answers = await collect(localizeClips(clips, solver, settings));
  const seconds = (performance.now() - started) / 1000;
  const results = answers.map((answer, index) => resultOf(labelled[index]!.angles, answer, toleranceDegrees));
  const [hits, errors, guards] = [
    results.filter(({ correct }) => correct).length,
    results.flatMap((result) => result.errors),
    totalGuards(answers),
  ];
  return {
    accuracy: rounded((100 * hits) / results.length, 2),
    accuracyInterval: wilsonInterval(hits, results.length),
    meanError: rounded(mean(errors), 2),
    medianError: rounded(median(errors), 2),
    clips: results.length,
    failed: answers.filter(isFailure).length,
    toleranceDegrees,
    solver: solver.name,
    secondsPerClip: rounded(seconds / results.length, 6),
    ...(guards && { guards }),
    results,
  };
}

/** A row for each clip. Further talkers get further columns. */
export function clipTable({ results }: Evaluation): string {
  const talkers = Array.from(
    { length: results.reduce((most, { angles }) => Math.max(most, angles.length), 1) },
    (_, index) => index,
  );
  const names = talkers.flatMap((talker) =>
    ["angle", "estimate", "error", "confidence"].map((name) => (talker === 0 ? name : `${name}_${talker + 1}`)),
  );
  // After the other columns, so that the order of those does not depend on the calibration.
  const raised = results.some(({ found }) => found.some((source) => source?.elevation !== undefined)) ? talkers : [];
  const elevations = raised.map((talker) => (talker === 0 ? "elevation" : `elevation_${talker + 1}`));
  const row = ({ file, angles, found, errors, correct, error }: ClipResult) => [
    file,
    ...talkers.flatMap((talker) => [angles[talker], found[talker]?.angle, errors[talker], found[talker]?.confidence]),
    Number(correct),
    error,
    ...raised.map((talker) => found[talker]?.elevation),
  ];
  return csv([["file", ...names, "correct", "failure", ...elevations], ...results.map(row)]);
}

/** Accuracy on labelled clips. Each is searched for as many sources as it has labels, unless `sources` is set. */
export async function evaluate(input: Dataset, options: Options<"evaluate">): Promise<Evaluation> {
  const dataset = pathOf(input);
  const settings = checked("evaluate", options);
  const evaluation = await evaluateDataset(dataset, settings);
  warnOfUnusedRate(
    settings,
    typeof dataset === "string" ? evaluation.results.map(({ file }) => file) : dataset.map(({ audio }) => audio),
  );
  if (settings.csv) writeWhole(settings.csv, clipTable(evaluation));
  if (settings.plot) await draw(settings.plot, "estimates", evaluation);
  return evaluation;
}
