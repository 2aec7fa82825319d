// Steps, epochs, and when to stop.
import type { Epoch, NetworkTraining } from "../../core/results";
import { rounded } from "../../core/statistics";
import { type Context, warn } from "../../core/task";
import type { Trainer } from "../../core/training-addon";
import type { Standing } from "./files";

export interface Schedule {
  /** Steps in an epoch. */
  steps: number;
  epochs: number;
  minutes: number;
  patience: number;
  rate: number;
  /** What the trainer's measure is. */
  measured: "siSdrGain" | "accuracy";
}

export interface Keeper {
  best(epoch: Epoch): void;
  checkpoint(standing: Standing): void;
}

const WARM_STEPS = 30;
/** The rate falls to nothing over this last share of the run. */
const FALLING = 0.7;
const CHECKPOINT_SECONDS = 20;

export function bestOf(history: readonly Epoch[]): Epoch {
  return history.reduce((best, epoch) => (epoch.validationLoss < best.validationLoss ? epoch : best));
}

/** Moves `standing` on until the run ends, and says why it did. */
export async function runLoop(
  trainer: Trainer,
  standing: Standing,
  { steps, epochs, minutes, patience, rate, measured }: Schedule,
  keeper: Keeper,
  context: Context,
): Promise<NetworkTraining["stopped"]> {
  const { history } = standing;
  const started = performance.now() / 1000 - standing.seconds;
  const share = (): number => Math.max(standing.steps / (steps * epochs), standing.seconds / (60 * minutes));
  const validate = async (): Promise<boolean> => {
    const [{ loss, measure }, since] = [await trainer.validate(), standing.steps - (history.at(-1)?.steps ?? 0)];
    if (!Number.isFinite(loss)) return false;
    history.push({
      epoch: history.length,
      steps: standing.steps,
      seconds: rounded(standing.seconds, 1),
      trainingLoss: since > 0 ? rounded(standing.loss / since, 5) : null,
      validationLoss: rounded(loss, 5),
      siSdrGain: null,
      ...(measure !== undefined && { [measured]: rounded(measure, 2) }),
    });
    standing.loss = 0;
    if (bestOf(history) === history.at(-1)) keeper.best(history.at(-1)!);
    keeper.checkpoint(standing);
    return true;
  };

  if (history.length === 0 && !(await validate())) return "nan";
  for (let saved = standing.seconds; share() < 1;) {
    if (history.length - 1 - bestOf(history).epoch >= patience) return "patience";
    if (context.signal?.aborted || standing.seconds - saved > CHECKPOINT_SECONDS) {
      keeper.checkpoint(standing);
      saved = standing.seconds;
    }
    context.signal?.throwIfAborted();
    const now = rate * Math.min((standing.steps + 1) / WARM_STEPS, 1) * Math.min(1, (1 - share()) / FALLING);
    const loss = await trainer.step(standing.steps, now);
    for (const fault of trainer.takeFaults()) warn(context, `${fault}; it is left out`);
    if (Number.isNaN(loss)) return "nan";
    [standing.steps, standing.loss] = [standing.steps + 1, standing.loss + loss];
    standing.seconds = performance.now() / 1000 - started;
    context.onProgress?.({ stage: "training", done: Math.floor(1000 * Math.min(share(), 1)), total: 1000 });
    if ((standing.steps % steps === 0 || share() >= 1) && !(await validate())) return "nan";
  }
  return "done";
}
