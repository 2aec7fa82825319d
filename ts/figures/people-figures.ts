import { basename } from "node:path";
import { afterWidestGap, wrapped } from "../core/angles";
import type { Diarization } from "../core/results";
import { rounded } from "../core/statistics";
import { pathOfTurn } from "../core/turns";
import type { Canvas, Figure, PlotOptions } from "./canvas";
import { shortened } from "./text";

/** Okabe and Ito's colours, which stay apart for the colour-blind, with a darker yellow. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#8a7b00", "#444444"];
const FRAME = "#bbb";
const ROW = 22;

export function peopleFigures({ Plot, stacked }: Canvas) {
  /** A walker's turn is a slope, which is cut where it passes the end of the axis. */
  function byAngle(turns: Diarization["turns"]): Pick<PlotOptions, "y" | "marks"> {
    const pieces = turns.flatMap((turn) =>
      pathOfTurn(turn).map((piece) => ({
        ...piece,
        id: turn.id,
        rise: ((turn.speed ?? 0) * (piece.end - piece.start)) / 2,
      })),
    );
    const angles = pieces.map(({ angle }) => angle);
    const lowest = turns.some(({ angle }) => angle! < 0) ? -180 : 0;
    const isRound = new Set(angles.map((angle) => Math.floor(wrapped(angle) / 90))).size > 2;
    const bottom = isRound ? lowest : afterWidestGap(angles) - 1e-6;
    const links = pieces.map(({ angle, rise, ...piece }) => {
      const middle = wrapped(angle, bottom);
      return { ...piece, y1: middle - rise, y2: middle + rise };
    });
    const top = links.reduce((most, { y1, y2 }) => Math.max(most, y1, y2), bottom);
    return {
      y: {
        label: "angle (°)",
        domain: isRound ? [lowest, lowest + 360] : [bottom - 15, top + 15],
        ...(isRound && { ticks: Array.from({ length: 9 }, (_, index) => lowest + 45 * index) }),
        ...(!isRound && { tickFormat: (angle: number) => String(rounded(wrapped(angle, lowest), 2)) }),
        insetTop: 8,
        insetBottom: 8,
        grid: true,
      },
      marks: [
        Plot.link(links, {
          x1: "start",
          x2: "end",
          y1: "y1",
          y2: "y2",
          stroke: "id",
          strokeWidth: 5,
          strokeLinecap: "butt",
        }),
        Plot.frame({ stroke: FRAME }),
      ],
    };
  }

  return {
    turns({ file, seconds, speakers, turns }: Diarization): Figure {
      const spoken = speakers.reduce((sum, speaker) => sum + speaker.seconds, 0);
      const [unit, perUnit] = seconds > 600 ? ["min", 60] : ["s", 1];
      const ids = speakers.map(({ id }) => id);
      const shared = {
        width: 820,
        marginLeft: 120,
        x: { label: `time (${unit})`, domain: [0, seconds / perUnit], transform: (time: number) => time / perUnit },
        color: { type: "ordinal", domain: ids, range: COLOURS },
      } satisfies PlotOptions;
      const share = (id: number): number => Math.round((100 * speakers[id - 1]!.seconds) / spoken);
      const rows = {
        ...shared,
        height: 52 + ROW * Math.max(1, ids.length),
        marginTop: 10,
        y: { type: "band", label: null, domain: ids, tickFormat: (id: number) => `speaker ${id}, ${share(id)}%` },
        marks: [Plot.barX(turns, { x1: "start", x2: "end", y: "id", fill: "id" }), Plot.frame({ stroke: FRAME })],
      } satisfies PlotOptions;
      const title = `${turns.length > 0 ? "Who spoke when in" : "No speech in"} ${shortened(basename(file), 60)}`;
      const hasAngles = turns.some(({ angle }) => angle !== null);
      return stacked(title, rows, ...(hasAngles ? [{ ...shared, height: 300, ...byAngle(turns) }] : []));
    },
  };
}
