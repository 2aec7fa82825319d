// Common boards. docs/arrays.md says where each geometry comes from, and which have been tried.
import type { Geometry } from "../../core/data";

/** `of` is the number of channels that it records. */
export type Board = Geometry & { of: number };

/** From x and y in millimetres, in the order of the channels. */
function board(millimetres: readonly number[], more: Partial<Board> = {}): Board {
  const microphones = Array.from({ length: millimetres.length / 2 }, (_, index) =>
    millimetres.slice(2 * index, 2 * index + 2).map((length) => Number((length / 1000).toFixed(6))),
  );
  return { microphones, channels: [...microphones.keys()], of: microphones.length, ...more };
}

// prettier-ignore
const BOARDS = new Map(Object.entries({
  "respeaker-usb": board([-22.85, -22.85, 22.85, -22.85, 22.85, 22.85, -22.85, 22.85], { channels: [1, 2, 3, 4], playback: [5], of: 6 }),
  "respeaker-2": board([-29.5, 0, 29.5, 0]),
  "respeaker-4": board([-40.5, 0, 0, 40.5, 40.5, 0, 0, -40.5]),
  "respeaker-6": board([-23.2, 40.1, -46.3, 0, -23.2, -40.1, 23.2, -40.1, 46.3, 0, 23.2, 40.1], { playback: [6, 7], of: 8 }),
  "matrix-voice": board([0, 0, -38.1, 3.6, -21, 32, 12, 36.4, 35.9, 13.3, 32.8, -19.8, 5, -38, -26.6, -27.6]),
  "matrix-creator": board([20.1, -48.5, -20.1, -48.5, -48.5, -20.1, -48.5, 20.1, -20.1, 48.5, 20.1, 48.5, 48.5, 20.1, 48.5, -20.1]),
  "ps3-eye": board([0, -30, 0, 10, 0, -10, 0, 30]),
  kinect: board([0, -113, 0, 36, 0, 76, 0, 113]),
  "uma-8": board([0, 0, 0, 43, 37, 21, 37, -21, 0, -43, -37, -21, -37, 21], { of: 8 }),
}));

export const BOARD_NAMES = [...BOARDS.keys()];

/** "ReSpeaker 4-Mic" is `respeaker-4`. */
function bare(name: string): string {
  return name.toLowerCase().replace(/[\s_-]|mic(rophone)?s?$/g, "");
}

export function boardNamed(name: string): Board | undefined {
  return BOARDS.get(BOARD_NAMES.find((known) => bare(known) === bare(name)) ?? "");
}
