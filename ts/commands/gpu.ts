// The penalized solver's way to a GPU, which the training addon reaches.
import { messageOf } from "../core/errors";
import type { Native } from "../core/native";
import { type Context, warn } from "../core/task";
import { type Gpu, TRAINING_PACKAGE, trainingAddon } from "../core/training-addon";
import type { Settings } from "../options/schema";

export function warnOfNoGpu(settings: Settings & Context, cause = "no GPU was found"): void {
  warn(settings, `device is ${settings.device}, but ${cause}, so everything runs on the CPU`);
}

async function findGpu(settings: Settings & Context): Promise<Gpu | null> {
  try {
    const gpu = await trainingAddon("A GPU").findGpu();
    if (!gpu) warnOfNoGpu(settings);
    return gpu;
  } catch {
    warnOfNoGpu(settings, `a GPU needs the package ${TRAINING_PACKAGE}`);
    return null;
  }
}

/** Nothing, if the CPU is to do it. */
export async function relayToGpu(
  penalties: Native.Penalties,
  settings: Settings & Context,
): Promise<((problem: Native.Problem) => void) | undefined> {
  const gpu = (settings.device ?? "cpu") === "cpu" ? null : await findGpu(settings);
  if (!gpu) return undefined;
  if (penalties.extrapolate) warn(settings, "extrapolate has no effect on a GPU, which does the plain update");
  const solve = async ({ data, atoms, allowed, reply }: Native.Problem): Promise<void> => {
    for (const posed = gpu.pose(data, atoms, allowed, penalties); ; settings.signal?.throwIfAborted()) {
      const solved = await posed.step();
      if (solved) return reply.give(solved);
    }
  };
  return (problem) => void solve(problem).catch((error: unknown) => problem.reply.fail(messageOf(error)));
}
