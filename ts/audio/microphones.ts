// Which channels of a recording are an array's microphones, and what is said of those that fail.
import type { MicrophoneArray } from "../core/data";
import { UsageError } from "../core/errors";
import type { Native } from "../core/native";
import type { Settings } from "../options/schema";

/** What `channel` asks for, if that is more than one. */
export function severalOf({ channel }: Settings): Native.Several | undefined {
  if (typeof channel === "object") return { channels: [...channel] };
  return channel === "all" ? {} : undefined;
}

/** The channels to read for a calibration. A list in `channel` stands in for its own. */
export function microphonesOf(array: MicrophoneArray | undefined, settings: Settings): Native.Several | undefined {
  const asked = severalOf(settings);
  if (!array) {
    if (!asked) return undefined;
    throw new UsageError(
      "channel asks for several, but the calibration is of one microphone; calibrate with --channel all, or from a geometry",
    );
  }
  const count = array.channels.length;
  if (asked?.channels && asked.channels.length !== count)
    throw new UsageError(`channel lists ${asked.channels.length}, but the calibration is of ${count} microphones`);
  if (!asked?.channels || asked.channels.every((channel, at) => channel === array.channels[at]))
    return {
      channels: [...array.channels],
      of: asked?.channels ? undefined : array.of,
      playback: array.playback?.slice(),
    };
  return asked;
}

/** `channels` are those that the faults count, if not all. */
export function faultWarnings(name: string, faults: readonly Native.Fault[], channels?: readonly number[]): string[] {
  const label = (index: number): number => channels?.[index] ?? index;
  const verdicts = (copyOf = 0): Record<Native.Fault["cause"], string> => ({
    dead: "is dead, and is left out while it is",
    noisy: "is drowned in noise or in another sound, and is left out while it is",
    copy: `is a duplicate of channel ${label(copyOf)}, and is left out`,
    inverted: "has the opposite polarity of the others, and is turned back",
  });
  return faults.map(({ channel, cause, copyOf }) => `${name}: channel ${label(channel)} ${verdicts(copyOf)[cause]}`);
}
