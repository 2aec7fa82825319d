import { type AudioOutput, Sink } from "../audio/sink";
import { messageOf, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { rounded } from "../core/statistics";
import { Task } from "../core/task";
import { dial } from "../figures/dial";
import { Outputs, writeWhole } from "../files/output";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";

export interface CalibrationSignal extends AudioOutput {
  seconds: number;
  sampleRate: number;
  /** The device stands still from `start` to `end`, in seconds, with the loudspeaker at `angle`. */
  steps: { angle: number; start: number; end: number }[];
}

export function planOf(settings: Settings): Native.SignalPlan {
  const { arc = [0, 360], step, turnSeconds } = withDefaults(settings);
  const [first, last] = typeof arc === "number" ? [Math.min(arc, 0), Math.max(arc, 0)] : arc;
  const { SignalPlan } = native();
  try {
    return new SignalPlan(first, last, step, turnSeconds);
  } catch (error) {
    throw new UsageError(
      `arc ${first}:${last}, step ${step} and turnSeconds ${turnSeconds} do not go together. ${messageOf(error)}`,
    );
  }
}

/** The sound to play while the device is turned. `calibrate` takes one recording of it, with it as the reference. */
export async function signal(options?: Options<"signal">): Promise<CalibrationSignal> {
  const settings = checked("signal", options);
  const plan = planOf(settings);
  const { steps, seconds, sampleRate } = plan;
  new Outputs([]).claimAll(settings.output, settings.dial);
  const task = new Task(settings);
  // Not every phone plays floats.
  const sink = new Sink(task, settings.output, settings.bits ?? 16);
  try {
    for (let piece = 0; piece <= steps.length; piece++)
      await sink.write(await task.call((job) => plan.piece(job, piece)), sampleRate, piece === steps.length);
    if (settings.dial) writeWhole(settings.dial, dial(steps));
    return {
      ...sink.commit(),
      seconds: rounded(seconds, 3),
      sampleRate,
      steps: steps.map(({ angle, start, end }) => ({ angle, start: rounded(start, 3), end: rounded(end, 3) })),
    };
  } finally {
    sink.discard();
    task.end();
  }
}
