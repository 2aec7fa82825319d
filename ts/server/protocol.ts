// What the server and the page both know. The page bundles this file, so it imports types alone.
import type { SelfTest, SpoiledStep } from "../core/data";
import type { Diarization, TrackLine } from "../core/results";

export const LIMITS = {
  uploadBytes: 512 * 2 ** 20,
  elevations: 8,
  connections: 64,
  sockets: 8,
  messageBytes: 2 ** 20,
  jobs: 2,
} as const;

export interface Summary {
  name: string;
  angles: readonly number[];
  elevations?: number[];
  /** If there are several. */
  microphones?: number;
  selfTest?: SelfTest;
  /** The report, in sentences. */
  lines: string[];
  warnings: string[];
  spoiled: SpoiledStep[];
}

export interface Plan {
  seconds: number;
  steps: { angle: number; start: number; end: number }[];
}

export type Diarized = Diarization & { warnings: string[] };

export type LiveMessage = { line: TrackLine } | { warning: string } | { error: string };
