import type { RoomReport } from "../../core/data";
import type { Native } from "../../core/native";
import { rounded } from "../../core/statistics";

/** A body of a hand's width rings for about this long, and a reflection within that time cannot be told from it. */
const TOO_SOON_MS = 2.5;
/** A living room gives about -2 dB at 1 m. */
const TOO_REVERBERANT_DB = -7;
const CENTIMETRES_A_MS = 34.3;

export function roomReport({ firstReflection, directToReverb, rt60 }: Native.Room): RoomReport {
  return {
    ...(firstReflection !== undefined && { firstReflectionMs: rounded(1000 * firstReflection, 1) }),
    directToEchoDb: rounded(directToReverb, 1),
    rt60: rounded(rt60, 2),
  };
}

export function roomWarnings({ firstReflectionMs = Infinity, directToEchoDb }: RoomReport): string[] {
  return [
    firstReflectionMs < TOO_SOON_MS &&
      `A reflection comes only ${firstReflectionMs} ms after the direct sound, by a path ${Math.round(CENTIMETRES_A_MS * firstReflectionMs)} cm longer, and blurs the body's own response. Move the device and the loudspeaker 1 m or more from walls, furniture and yourself, or move the loudspeaker closer`,
    directToEchoDb < TOO_REVERBERANT_DB &&
      `The reverberation is ${-directToEchoDb} dB louder than the direct sound. Move the loudspeaker closer, to about 1 m, and point it at the device; or use a room with more soft furniture`,
  ].filter((warning) => warning !== false);
}

export function describeRoom({ firstReflectionMs, directToEchoDb, rt60 }: RoomReport): string {
  const first =
    firstReflectionMs === undefined
      ? "no reflection stands out"
      : `the first reflection comes after ${firstReflectionMs} ms`;
  return `The room: ${first}, the direct-to-reverberant ratio is ${directToEchoDb} dB, and the reverberation time is ${rt60} s.`;
}
