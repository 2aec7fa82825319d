import { UsageError } from "../core/errors";
import type { Native } from "../core/native";
import { type Settings, withDefaults } from "./schema";

const ANY_FREQUENCY = 1e9;

export function bandOf({ freqMin = 0, freqMax = ANY_FREQUENCY }: Settings): Native.Range {
  return { low: freqMin, high: freqMax };
}

/** The STFT that the settings ask for, with `nFft` where they name none. */
export function transformOf(settings: Settings, nFft: number): Native.Transform {
  const { sampleRate, window } = withDefaults(settings);
  const size = settings.nFft ?? Math.max(nFft, settings.winLength ?? 0);
  const winLength = settings.winLength ?? size;
  const hopLength = settings.hopLength ?? Math.floor(winLength / 2);
  if (hopLength > winLength) throw new UsageError(`hopLength (${hopLength}) must be at most the window (${winLength})`);
  return { sampleRate, nFft: size, hopLength, winLength, window, band: bandOf(settings) };
}
