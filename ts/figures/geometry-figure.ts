import type { MicrophoneArray, TransferFunctions } from "../core/data";
import { groupBy } from "../core/statistics";
import type { Canvas, Figure, PlotOptions } from "./canvas";

const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const SIDE = 440;

type Point = readonly [number, number];

/** The microphones in centimetres from their centroid, with those that one view shows as one point under one label. */
function view({ microphones = [], channels }: MicrophoneArray, axis: 1 | 2): { at: Point; label: string }[] {
  const centred = (position: readonly number[], part: number): number =>
    100 * (position[part]! - microphones.reduce((sum, other) => sum + other[part]!, 0) / microphones.length);
  const points = microphones.map((position, index) => ({
    at: [centred(position, 0), centred(position, axis)] as const,
    channel: channels[index]!,
  }));
  const same = groupBy(points, ({ at }) => at.map((length) => Math.round(5 * length)).join());
  return Array.from(same.values(), (all) => ({ at: all[0]!.at, label: all.map(({ channel }) => channel).join(", ") }));
}

/** Bare microphones, with their channels and the angles that they answer in. */
export function geometryFigure({ Plot, figure }: Canvas, { array, angles }: TransferFunctions): Figure {
  const [above, side] = [view(array!, 1), view(array!, 2)];
  const reach = Math.max(...[...above, ...side].map(({ at }) => Math.hypot(...at)));
  const [radius, domain] = [1.4 * reach, [-1.8 * reach, 1.8 * reach]];
  const towards = (degrees: number, length = radius): Point =>
    [Math.cos, Math.sin].map((part) => length * part((degrees * Math.PI) / 180)) as unknown as Point;
  const [first, last] = [angles[0]!, angles.at(-1)! - angles[0]! > 181 ? angles[0]! + 360 : angles.at(-1)!];
  const arc = Array.from({ length: 121 }, (_, step) => towards(first + ((last - first) * step) / 120));
  const named = [-90, 0, 90, 180, 270].filter((angle) => angle >= first && angle <= last);
  const panel = (points: typeof above, label: string, marks: NonNullable<PlotOptions["marks"]>) => ({
    width: SIDE + 72,
    height: SIDE + 70,
    marginRight: 20,
    x: { label: "x (cm)", domain },
    y: { label, domain },
    marks: [
      Plot.frame({ stroke: "#bbb" }),
      ...marks,
      Plot.dot(
        points.map(({ at }) => at),
        { r: 6, fill: BLUE },
      ),
      Plot.text(points, {
        x: ({ at }) => at[0],
        y: ({ at }) => at[1],
        text: "label",
        dy: -15,
        fontSize: 14,
        fill: BLUE,
      }),
    ],
  });
  const fromAbove = panel(above, "y (cm), seen from above", [
    Plot.line(arc, { stroke: "#999", strokeDasharray: "3,3" }),
    Plot.arrow([0], { x1: 0, y1: 0, x2: radius, y2: 0, stroke: ORANGE, strokeWidth: 2 }),
    Plot.text([...new Set([0, ...named])], {
      x: (angle: number) => towards(angle, 1.13 * radius)[0],
      y: (angle: number) => towards(angle, 1.13 * radius)[1],
      text: (angle: number) => `${angle}°`,
      fontSize: 14,
      fill: ORANGE,
    }),
  ]);
  const isSolid = side.some(({ at }) => Math.abs(at[1]) > 0.03 * reach);
  const playback = array!.playback ? `; playback on ${array!.playback.join(" and ")}` : "";
  const title = `Microphones by channel, counted from 0${playback}`;
  return figure(title, fromAbove, ...(isSolid ? [panel(side, "z (cm), seen from 270°", [])] : []));
}
