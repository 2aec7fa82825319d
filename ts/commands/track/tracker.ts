// What the commands that are built on the tracker share.
import { faultWarnings } from "../../audio/microphones";
import { bandWarning } from "../../audio/source";
import type { TransferFunctions } from "../../core/data";
import type { Native } from "../../core/native";
import type { TrackLine } from "../../core/results";
import { rounded } from "../../core/statistics";
import { type Context, warn } from "../../core/task";
import { labelledScores, unfitWarning } from "../localize";

/** How many talkers `auto` follows at once. */
const MOST_AT_ONCE = 4;

export function trackedCount(sources: number | "auto"): Native.Count {
  return { sources: sources === "auto" ? MOST_AT_ONCE : sources, auto: sources === "auto" };
}

/** With the score of each direction of `scored`, if that is given. */
export function linesOf({ lines }: Native.Tracked, scored: TransferFunctions | undefined): TrackLine[] {
  return lines.map(({ start, end, talkers, scores }) => ({
    start: rounded(start, 5),
    end: rounded(end, 5),
    sources: talkers.map(({ source, id, speaking }) => ({ ...source, id, speaking })),
    ...(scored && scores.length > 0 && { scores: labelledScores(scores, scored) }),
  }));
}

export function trackerWarnings(
  name: string,
  { narrowed, unfit, faults }: Pick<Native.Tracked, "narrowed" | "unfit" | "faults">,
  tf: TransferFunctions,
  several: Native.Several | undefined,
): string[] {
  return [
    ...(narrowed ? [bandWarning(name, narrowed)] : []),
    ...(unfit ? [unfitWarning(name, tf)] : []),
    ...faultWarnings(name, faults, several?.channels),
  ];
}

/** Gives each warning the first time that it comes. */
export function warnOnce(context: Context): (warnings: readonly string[]) => void {
  const said = new Set<string>();
  return (warnings) => {
    for (const warning of warnings) if (!said.has(warning) && said.add(warning)) warn(context, warning);
  };
}
