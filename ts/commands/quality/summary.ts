// From the network's numbers for each segment to what is reported.
import type { Native } from "../../core/native";
import { mean, rounded } from "../../core/statistics";

/** Each is `null` where there is too little speech, and `reason` then says so. */
interface Estimates {
  stoi: number | null;
  /** In dB, from -10 to 35. */
  siSdr: number | null;
  /** From a model of ratings, on the scale of its first table. */
  mos?: number | null;
  reason?: string;
}

/** The estimates are the means of the segments'. */
export interface Quality extends Estimates {
  file: string;
  /** ITU-T P.56: dB against a square wave at full scale, and the active share of the time. It counts noise as active too. */
  activeLevel: number | null;
  speechActivity: number;
  /** From DNSMOS. */
  sig?: number;
  bak?: number;
  ovrl?: number;
  /** `start` and `end` are seconds. */
  segments: (Estimates & { start: number; end: number })[];
}

const LEAST_SPEECH_SECONDS = 0.6;

function estimatesOf(segments: readonly Native.Estimated[], isSilent: boolean): Estimates {
  const spoken = segments.filter(({ speechSeconds }) => speechSeconds >= LEAST_SPEECH_SECONDS && !isSilent);
  const meanOf = (key: "stoi" | "siSdr" | "mos", digits: number): number | null =>
    spoken.length > 0 ? rounded(mean(spoken.map((segment) => segment[key]!)), digits) : null;
  const reason = isSilent
    ? "it is silent"
    : `too little speech: under ${LEAST_SPEECH_SECONDS} s${segments.length > 1 ? " in any 3 s" : ""}`;
  return {
    stoi: meanOf("stoi", 3),
    siSdr: meanOf("siSdr", 1),
    ...(segments[0]!.mos !== undefined && { mos: meanOf("mos", 3) }),
    ...(spoken.length === 0 && { reason }),
  };
}

export function summarize(
  file: string,
  segments: readonly Native.Estimated[],
  { activeLevel, activity = 0 }: Omit<Native.QualityUpdate, "segments">,
): Quality {
  const isSilent = activeLevel === undefined && segments.every(({ speechSeconds }) => speechSeconds === 0);
  return {
    file,
    ...estimatesOf(segments, isSilent),
    activeLevel: activeLevel === undefined ? null : rounded(activeLevel, 2),
    speechActivity: rounded(activity, 3),
    segments: segments.map((segment) => ({
      start: rounded(segment.start, 3),
      end: rounded(segment.end, 3),
      ...estimatesOf([segment], isSilent),
    })),
  };
}
