import { basename } from "node:path";
import { afterWidestGap, wrapped } from "../core/angles";
import { rounded } from "../core/statistics";
import type { Alignment, Epoch, Evaluation, Localization, TrackLine } from "../core/results";
import { groupBy, mean, spaced } from "../core/statistics";
import { cellName, type SweepCell } from "../options/grid";
import type { Canvas, Figure } from "./canvas";
import { shortened } from "./text";

const BLUE = "#2166ac";
const RED = "#d6402f";
const GREY = "#bbb";
const SIZE = { width: 556, height: 380 };
const MOST_DOTS = 4000;
const BEST_CELLS = 30;

function talkersOf({ results }: Evaluation): { truth: number; estimate?: number; error: number }[] {
  return results.flatMap(({ angles, found, errors }) =>
    angles.map((truth, index) => ({ truth, estimate: found[index]?.angle, error: errors[index]! })),
  );
}

/** 0° is at the top, and angles grow anticlockwise. */
function onCircle(angle: number, radius: number): [number, number] {
  return [-radius * Math.sin((angle * Math.PI) / 180), radius * Math.cos((angle * Math.PI) / 180)];
}

export function resultFigures({ Plot, figure }: Canvas) {
  return {
    estimates(evaluation: Evaluation): Figure {
      const talkers = spaced(talkersOf(evaluation), MOST_DOTS);
      const ends = [Math.min(...talkers.map(({ truth }) => truth)), Math.max(...talkers.map(({ truth }) => truth))];
      const fill = ({ error }: { error: number }): string => (error <= evaluation.toleranceDegrees ? BLUE : RED);
      const marks = [
        Plot.line(
          ends.map((end) => [end, end]),
          { stroke: GREY },
        ),
        Plot.dot(talkers, { x: "truth", y: "estimate", fill, r: 2.5, fillOpacity: 0.7 }),
      ];
      return figure("True against estimated angle (misses in red)", {
        ...SIZE,
        grid: true,
        inset: 6,
        x: { label: "true angle (°)" },
        y: { label: "estimate (°)" },
        marks,
      });
    },

    errorByAngle(evaluation: Evaluation): Figure {
      const groups = groupBy(talkersOf(evaluation), ({ truth }) => 10 * Math.round(truth / 10));
      const bars = [...groups].map(([centre, talkers]) => ({
        x1: centre - 4.5,
        x2: centre + 4.5,
        y: mean(talkers.map(({ error }) => error)),
      }));
      const marks = [
        Plot.rectY(bars, { x1: "x1", x2: "x2", y: "y", fill: BLUE }),
        Plot.ruleY([0]),
        Plot.ruleY([evaluation.toleranceDegrees], { stroke: RED, strokeDasharray: "4 3" }),
      ];
      return figure("Mean error by angle (tolerance dashed)", {
        ...SIZE,
        x: { label: "true angle (°)" },
        y: { label: "error (°)", grid: true, nice: true },
        marks,
      });
    },

    scores({ file, scores = [], sources }: Localization, truth: readonly number[] = []): Figure {
      const decades = 8;
      const radius = (score: number): number =>
        0.2 + 0.8 * Math.max(0, 1 + Math.log10(Math.max(score, 1e-30)) / decades);
      const spoke = (angle: number, to: number) => [...onCircle(angle, 0.2), ...onCircle(angle, to)];
      const ends = { x1: "0", y1: "1", x2: "2", y2: "3" };
      const rings = [1, 1e-4, 1e-8];
      const ticks = Array.from({ length: 12 }, (_, index) => 30 * index);
      const signed = scores.some(({ angle }) => angle < 0);
      const marks = [
        rings.map((score) =>
          Plot.line(
            Array.from({ length: 121 }, (_, step) => onCircle(3 * step, radius(score))),
            { stroke: GREY, strokeWidth: 1 },
          ),
        ),
        Plot.text(
          ticks.map((angle) => onCircle(angle, 1.2)),
          { text: ticks.map((angle) => `${signed && angle > 180 ? angle - 360 : angle}°`) },
        ),
        Plot.link(
          scores.map(({ angle, score }) => spoke(angle, radius(score) + 0.01)),
          { ...ends, stroke: BLUE, strokeWidth: 2 },
        ),
        Plot.dot(
          sources.map(({ angle }) => onCircle(angle, 1.06)),
          { fill: RED, r: 4 },
        ),
        Plot.dot(
          truth.map((angle) => onCircle(angle, 1.06)),
          { stroke: "black", r: 7 },
        ),
      ];
      const key = [
        "Spokes: each direction's share,",
        "from 1e-8 on the inner ring",
        "to 1 on the outer.",
        "Red dot: the answer.",
        ...(truth.length > 0 ? ["Black ring: the truth."] : []),
      ];
      const axis = { axis: null, domain: [-1.3, 1.3] };
      return figure(
        `Scores of ${shortened(basename(file), 45)}`,
        { width: 360, height: 360, margin: 4, marginTop: 4, marginLeft: 4, marginBottom: 4, x: axis, y: axis, marks },
        {
          width: 196,
          height: 360,
          marginLeft: 4,
          marks: [Plot.text([key.join("\n")], { frameAnchor: "left", lineHeight: 1.5 })],
        },
      );
    },

    convergence(losses: readonly number[], title: string): Figure {
      const points = spaced([...losses.entries()], MOST_DOTS);
      const type = losses.every((loss) => loss > 0) ? "log" : "linear";
      return figure(title, {
        ...SIZE,
        marginLeft: 64,
        grid: true,
        x: { label: "iteration" },
        y: { label: "loss", type, nice: true, tickFormat: "~g" },
        marks: [Plot.line(points, { stroke: BLUE })],
      });
    },

    history(epochs: readonly Epoch[]): Figure {
      // An untrained network's loss would flatten the rest.
      const points = spaced(epochs.slice(epochs.length > 2 ? 1 : 0), MOST_DOTS).flatMap(
        ({ epoch, trainingLoss, validationLoss }) => [
          { epoch, loss: trainingLoss, colour: GREY },
          { epoch, loss: validationLoss, colour: BLUE },
        ],
      );
      return figure("Loss on the validation clips (blue) and in training (grey)", {
        ...SIZE,
        grid: true,
        y: { nice: true },
        marks: [Plot.line(points, { x: "epoch", y: "loss", z: "colour", stroke: "colour", marker: "dot" })],
      });
    },

    alignments(tables: readonly Alignment[]): Figure {
      const shown = tables.length > 1 ? tables.slice(1) : tables;
      const panel = ({ table, points }: Alignment) => ({
        width: shown.length > 1 ? 300 : SIZE.width,
        height: 300,
        grid: true,
        x: { label: shortened(tables[0]!.table, 30), nice: true },
        y: { label: shortened(table, 30), nice: true },
        marks: [Plot.line(points, { stroke: BLUE, marker: "dot" })],
      });
      return figure("Each table's ratings against the first table's", ...shown.map(panel));
    },

    sweep(cells: readonly SweepCell[]): Figure {
      const rows = cells
        .flatMap((cell, index) =>
          "error" in cell
            ? []
            : [
                {
                  name: `${index + 1}. ${shortened(cellName(cell), 60)}`,
                  accuracy: cell.accuracy,
                  low: cell.accuracyInterval[0],
                  high: cell.accuracyInterval[1],
                },
              ],
        )
        .slice(0, BEST_CELLS);
      const marginLeft = 20 + 6.8 * Math.max(0, ...rows.map(({ name }) => name.length));
      const marks = [
        Plot.ruleY(rows, { y: "name", x1: "low", x2: "high", stroke: BLUE }),
        Plot.dot(rows, { y: "name", x: "accuracy", fill: BLUE, r: 4 }),
      ];
      const axes = {
        x: { label: "accuracy (%)", grid: true, nice: true },
        y: { label: null, domain: rows.map(({ name }) => name) },
      };
      return figure("Accuracy with 95% intervals, best first", {
        width: Math.ceil(marginLeft) + 420,
        height: 60 + 24 * rows.length,
        marginTop: 8,
        marginLeft,
        ...axes,
        marks,
      });
    },

    track(lines: readonly TrackLine[]): Figure {
      const angles = lines.flatMap(({ sources }) => sources.map(({ angle }) => angle));
      const [bottom, lowest] = [afterWidestGap(angles), angles.some((angle) => angle < 0) ? -180 : 0];
      const dots = lines.flatMap(({ start, end, sources }) =>
        sources.map((source) => ({ ...source, angle: wrapped(source.angle, bottom - 1e-6), time: (start + end) / 2 })),
      );
      const marks = [
        Plot.dot(dots, {
          x: "time",
          y: "angle",
          fill: ({ id }: { id: number }) => `talker ${id}`,
          fillOpacity: "confidence",
          r: 3,
        }),
        Plot.frame({ stroke: GREY }),
      ];
      const scales = {
        x: { label: "time (s)", domain: [0, lines.at(-1)?.end ?? 1] },
        y: {
          label: "angle (°)",
          nice: true,
          tickFormat: (angle: number) => String(rounded(wrapped(angle, lowest), 2)),
        },
        opacity: { domain: [0, 1], range: [0.15, 1] },
      };
      return figure("Angle against time (a colour a talker; faint where unsure)", {
        width: 820,
        height: 340,
        grid: true,
        inset: 6,
        ...scales,
        marks,
      });
    },
  };
}
