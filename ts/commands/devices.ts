import { native } from "../core/native";
import { perform } from "../core/task";
import { checked } from "../options/check";
import type { Options } from "../options/groups";

/** `inputDevice` and `outputDevice` take its name or its id, or a part of one. */
export interface SoundDevice {
  name: string;
  /** PulseAudio's or PipeWire's name for it. */
  id?: string;
  direction: "input" | "output";
  default: boolean;
  /** Where the system tells them. */
  channels?: number;
  sampleRate?: number;
}

/** This machine's sound cards; none if it has no sound system. */
export async function devices(options?: Options<"devices">): Promise<SoundDevice[]> {
  const found = await perform(checked("devices", options), (job) => native().soundDevices(job));
  return found.map(({ isInput, isDefault, ...device }) => ({
    ...device,
    direction: isInput ? "input" : "output",
    default: isDefault,
  }));
}
