import { plain } from "../audio/inputs";
import { sourceOf, warnOfUnusedRate } from "../audio/source";
import type { Input } from "../core/data";
import { UsageError } from "../core/errors";
import { native } from "../core/native";
import { rounded } from "../core/statistics";
import { perform } from "../core/task";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { withDefaults } from "../options/schema";

export interface Delay {
  /** By which the second channel lags the first; negative if it leads. */
  seconds: number;
  samples: number;
  /** The height of the correlation there: 1 for a pure delay, and near 0 for channels that share nothing. */
  peak: number;
}

/** The delay between two channels, 0 and 1 unless `channel` lists others, by plain GCC-PHAT (Knapp and Carter, 1976). */
export async function gccPhat(given: Input, options?: Options<"gccPhat">): Promise<Delay> {
  const settings = checked("gccPhat", options);
  const { channel = [0, 1], maxDelay } = withDefaults(settings);
  if (typeof channel !== "object" || channel.length !== 2) throw new UsageError("channel must list two, as [0, 1]");
  const input = await plain(given, settings.signal);
  warnOfUnusedRate(settings, [input]);
  const source = { ...sourceOf(input, settings), several: { channels: [...channel] } };
  const { samples, sampleRate, peak } = await perform(settings, (job) => native().gccPhat(job, source, maxDelay));
  return { seconds: rounded(samples / sampleRate, 9), samples: rounded(samples, 3), peak: rounded(peak, 3) };
}
