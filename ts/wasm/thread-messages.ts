import type { TrackLine } from "../core/results";

/** The names of the audio processors. */
export const DENOISER = "nmf-sound-localizer-denoiser";
export const FORWARDER = "nmf-sound-localizer-forwarder";

export interface Order {
  /** `addon.wasm`, then the models. */
  assets: (readonly [name: string, bytes: Uint8Array])[];
  options: { sampleRate: number; tf?: unknown };
}

export type Report = { ready: true } | { line: TrackLine } | { warning: string } | { error: string; isUsage: boolean };
