// One recording of the signal becomes an impulse response for each angle.
import { readingWarnings, sourceOf } from "../../audio/source";
import type { AudioInput, SpoiledStep } from "../../core/data";
import { DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform } from "../../core/task";
import { findElevationFolders } from "../../files/angle-folders";
import { findAudio, isFolder } from "../../files/walk";
import type { Settings } from "../../options/schema";
import type { Live } from "./array";
import { NOISY_DB } from "./takes";

export interface MeasuredTake {
  directions: Native.Takes[];
  spoiled: SpoiledStep[];
  /** The clock drift, in parts per million. */
  drift: number;
  reading: Native.Reading;
  warnings: string[];
}

type Step = Native.FoundStep & { angle: number };

const CAUSES: Record<SpoiledStep["cause"], string> = {
  missing: "could not be heard, for a loud noise or a gap in the sound",
  disturbed: "was disturbed, by a noise or by moving the device",
  late: "began before the device was turned",
  unturned:
    "sounds just like the step before, as if the device had not been turned (if it stayed a step behind from there on, record the round again)",
};

/** The reference, or the one file of its folder for this elevation. */
function signalFor(name: string, reference: AudioInput | undefined, elevation: number | undefined): AudioInput {
  if (reference === undefined)
    throw new DataError(
      `${name} is a single recording, and neither a folder of angle_* recordings, a SOFA file nor a .npy of impulse responses. If it is a take of the file that the signal command wrote, pass that file as --reference`,
    );
  if (typeof reference !== "string" || !isFolder(reference)) return reference;
  const folder = findElevationFolders(reference).find((ring) => ring.elevation === elevation)?.path ?? reference;
  const files = findAudio(folder);
  if (files.length === 1) return files[0]!;
  throw new DataError(
    `${folder} holds ${files.length} audio files, but ${name} needs one reference: the played signal`,
  );
}

function stepWarnings(name: string, steps: readonly Step[]): string[] {
  const isHeard = ({ fault }: Step): boolean => fault !== "missing";
  const [first, last] = [steps.findIndex(isHeard), steps.findLastIndex(isHeard)];
  const lacks = (part: readonly Step[]): string =>
    `lacks ${part[0]!.angle}°${part.length > 1 ? ` to ${part.at(-1)!.angle}°` : ""}`;
  const arc = `It covers the arc from ${steps[first]!.angle}° to ${steps[last]!.angle}°, and says nothing of talkers outside that`;
  return [
    ...(first > 0 ? [`${name} starts late, and ${lacks(steps.slice(0, first))}. ${arc}`] : []),
    ...steps.slice(first, last + 1).flatMap(({ angle, fault, response }) => {
      const outcome = response ? "its two sound sweeps are used" : "it is left out, and the rest is kept";
      return fault ? `${name}: the step at ${angle}° ${CAUSES[fault]}; ${outcome}` : [];
    }),
    ...(last < steps.length - 1 ? [`${name} stops early, and ${lacks(steps.slice(last + 1))}. ${arc}`] : []),
  ];
}

export async function measureTake(
  take: AudioInput,
  elevation: number | undefined,
  settings: Settings & Context,
  live?: Live,
): Promise<MeasuredTake> {
  const name = typeof take === "string" ? take : "The take";
  const played = signalFor(name, settings.reference, elevation);
  const playedName = typeof played === "string" ? played : "the reference";
  const source = {
    ...sourceOf(played, { sampleRate: settings.sampleRate }, "The reference"),
    role: "reference" as const,
  };
  const plan = await perform(settings, (job) => native().readSignalPlan(job, source));
  if (!plan)
    throw new DataError(
      `${source.name} is the wrong reference for one take: the signal command did not write it, so it does not tell the steps of ${name}. Takes of another sound need a file for each angle`,
    );
  const planned = plan.steps;
  const recording = {
    ...sourceOf(take, settings, name),
    role: "take" as const,
    several: live && { channels: live.channels, of: live.of },
  };
  const found = await perform(settings, (job) => plan.findSteps(job, recording), "finding the steps", planned.length);
  const steps = found.steps.map((step, index) => ({ ...step, angle: planned[index]!.angle }));
  if (steps.length === 0)
    throw new DataError(
      `${name} holds no step of ${playedName}. Either that is the wrong reference, written with other options than the one that was played, or the recording is too faint, or was changed in speed`,
    );
  const raised = elevation === undefined ? {} : { elevation };
  const directions = steps.flatMap(({ angle, response: samples }) => {
    const response = { samples, interleaved: live?.channels.length, channel: 0, sampleRate: found.sampleRate };
    const recordings = [{ name: `The step at ${angle}° of ${name}`, ...response }];
    return samples ? { direction: { angle, elevation }, recordings, references: [], fromOneTake: true } : [];
  });
  if (directions.length < 2)
    throw new DataError(
      `${name} holds only ${directions.length} usable step(s) of the ${steps.length} in ${playedName}, and a calibration needs two or more`,
    );
  return {
    directions,
    spoiled: steps.flatMap(({ angle, fault, response }) =>
      fault ? { angle, ...raised, cause: fault, kept: response !== undefined } : [],
    ),
    drift: found.drift,
    reading: found.reading,
    warnings: [
      ...readingWarnings(name, found.reading),
      ...stepWarnings(name, steps),
      found.snr < NOISY_DB &&
        `${name} is noisy: the played signal is only ${found.snr.toFixed(0)} dB above the rest; play louder, or find a quieter time`,
      found.still &&
        `${name} sounds the same at every step. Was the device turned, and is this the take and not the signal?`,
    ].filter((warning) => warning !== false),
  };
}
