import type { Dictionary, TransferFunctions } from "../core/data";
import { type Native, native } from "../core/native";
import type { DeviceAnalysis } from "../core/results";
import { median, spaced } from "../core/statistics";
import { atomsOf } from "../models/dictionary";
import { columnsOf } from "../models/transfer-functions";
import { transformOf } from "../options/transform";
import type { Canvas, Figure } from "./canvas";
import { geometryFigure } from "./geometry-figure";

/** Positions along one side of a heat map. Each cell is a rectangle, so there is a limit to them. */
interface Side {
  label: string;
  positions: readonly number[];
}

const MOST_CELLS = 90;
const HEIGHT = 380;

/** The cells that are drawn: each one's index, and its edges halfway to its neighbours. */
function cellsAlong({ positions }: Side): { index: number; from: number; to: number }[] {
  const shown = spaced(
    [...positions.entries()].toSorted(([, a], [, b]) => a - b),
    MOST_CELLS,
  );
  const step = shown.length > 1 ? median(shown.slice(1).map(([, position], at) => position - shown[at]![1])) : 1;
  return shown.map(([index, position], at) => {
    const half = (neighbour: number | undefined): number =>
      Math.min(neighbour === undefined ? step : Math.abs(neighbour - position), 3 * step) / 2;
    return { index, from: position - half(shown[at - 1]?.[1]), to: position + half(shown[at + 1]?.[1]) };
  });
}

/** On few enough bins to draw, averaged so that none is skipped. */
function coarse(spectra: Native.Columns, sampleRate: number): Native.Columns {
  if (spectra.freqs.length <= MOST_CELLS) return spectra;
  const nFft = Math.floor(((MOST_CELLS - 1) * sampleRate) / (spectra.freqs.at(-1)! - spectra.freqs[0]!));
  return native().regrid(spectra, transformOf({ sampleRate }, Math.min(Math.max(nFft, 16), 65_536)));
}

function decibels(magnitude: number): number {
  return 20 * Math.log10(Math.max(magnitude, 1e-9));
}

export function modelFigures(canvas: Canvas) {
  const { Plot, figure } = canvas;

  function heatMap(
    title: string,
    x: Side,
    y: Side,
    value: (x: number, y: number) => number,
    unit: string,
    domain: [number, number],
    scheme: "burd" | "viridis",
  ): Figure {
    const color = { type: "linear", scheme, domain, clamp: true } as const;
    const rows = cellsAlong(y);
    const cells = cellsAlong(x).flatMap((across) =>
      rows.map((up) => ({
        x1: across.from,
        x2: across.to,
        y1: up.from,
        y2: up.to,
        value: value(across.index, up.index),
      })),
    );
    const steps = Array.from({ length: 48 }, (_, step) =>
      [step, step + 1].map((edge) => domain[0] + ((domain[1] - domain[0]) * edge) / 48),
    );
    const crisp = { shapeRendering: "crispEdges" };
    return figure(
      title,
      {
        width: 480,
        height: HEIGHT,
        marginRight: 10,
        color,
        x: { label: x.label, tickFormat: "d" },
        y: { label: y.label, tickFormat: "d" },
        marks: [Plot.rect(cells, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: "value", ...crisp })],
      },
      {
        width: 76,
        height: HEIGHT,
        marginLeft: 6,
        marginRight: 54,
        color,
        y: { axis: "right", label: unit, labelArrow: "none" },
        marks: [Plot.rect(steps, { y1: "0", y2: "1", fill: "0", ...crisp })],
      },
    );
  }

  return {
    transferFunctions(tf: TransferFunctions): Figure {
      if (tf.array?.microphones) return geometryFigure(canvas, tf);
      const view = coarse(columnsOf(tf), tf.sampleRate);
      const { data } = native().normalize(view, "mean", 0);
      const value = (bin: number, direction: number): number => decibels(data[bin * tf.angles.length + direction]!);
      return heatMap(
        "Transfer functions, against the mean direction",
        { label: "frequency (Hz)", positions: view.freqs },
        { label: "angle (°)", positions: tf.angles },
        value,
        "dB",
        [-15, 15],
        "burd",
      );
    },

    correlations({ angles, correlations, meanCorrelation }: DeviceAnalysis): Figure {
      const side = { label: "angle (°)", positions: angles };
      const lowest = Math.min(
        0.9,
        Math.floor(10 * correlations.data.reduce((low, value) => Math.min(low, value))) / 10,
      );
      return heatMap(
        `Correlation between directions (mean ${meanCorrelation.toFixed(2)})`,
        side,
        side,
        (a, b) => correlations.data[a * angles.length + b]!,
        "r",
        [lowest, 1],
        "viridis",
      );
    },

    dictionary(dictionary: Dictionary): Figure {
      const { freqs, values } = coarse(atomsOf(dictionary), dictionary.sampleRate);
      const atoms = Array.from({ length: values.shape[1] }, (_, atom) => atom);
      const peaks = atoms.map((atom) => Math.max(...freqs.map((_, bin) => values.data[bin * atoms.length + atom]!)));
      const value = (atom: number, bin: number): number =>
        decibels(values.data[bin * atoms.length + atom]! / peaks[atom]!);
      return heatMap(
        "Dictionary, each atom against its peak",
        { label: "atom", positions: atoms },
        { label: "frequency (Hz)", positions: freqs },
        value,
        "dB",
        [-60, 0],
        "viridis",
      );
    },
  };
}
