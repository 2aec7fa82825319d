// What the engines and the page both know. The page bundles this file, so it imports types alone.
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

/** With the status that a server answers it with. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Summary {
  /** New for each calibration that is taken into use. */
  id: string;
  name: string;
  /** What the page called the takes that it was made from, if it was. */
  takes?: string;
  /** Over all elevations. */
  directions: number;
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

/** `read` counts the samples that the tracker has taken. Lines can lag behind that, while it chooses a channel. */
export type LiveMessage = { line: TrackLine } | { read: number } | { warning: string } | { error: string };
