import { availableParallelism } from "node:os";
import { DataError, messageOf, UsageError } from "./errors";
import { type Native, native, shippedModels } from "./native";

export interface Progress {
  stage: string;
  done: number;
  total: number;
}

/** What every long call takes beside its own options. */
export interface Control {
  /** Stops the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** By default, warnings go to `process.emitWarning`. */
  onWarning?: (message: string) => void;
}

/** The work of a `live` stream gets threads apart from those of other jobs. */
export type Context = Control & { threads?: number; live?: boolean };

const POLL_MILLISECONDS = 100;

export function warn(context: Context, message: string): void {
  if (context.onWarning) context.onWarning(message);
  else if (typeof process === "object") process.emitWarning(message, "NmfLocalizerWarning");
  else console.warn(message);
}

export function threadsOf(context: Context): number {
  return context.threads ?? Math.min(availableParallelism(), 256);
}

export function contextOf({ signal, onProgress, onWarning, threads }: Context): Context {
  return { signal, onProgress, onWarning, threads };
}

/** Calls into the addon that share their threads, their progress and their cancellation. End it in a `finally`. */
export class Task {
  readonly #job: Native.Job;
  readonly #context: Context;
  readonly #report: (() => void) | undefined;
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #waiting = new Set<() => void>();
  readonly #abort = (): void => {
    this.#job.cancel();
    for (const reject of this.#waiting) reject();
  };
  #advanced = 0;

  constructor(context: Context, stage?: string, total = 0) {
    context.signal?.throwIfAborted();
    this.#context = context;
    this.#job = new (native().Job)(threadsOf(context), shippedModels(), context.live);
    context.signal?.addEventListener("abort", this.#abort);
    if (stage && context.onProgress) {
      this.#report = () =>
        context.onProgress?.({ stage, done: Math.min(total, this.#job.done + this.#advanced), total });
      this.#report();
      this.#timer = setInterval(this.#report, POLL_MILLISECONDS);
      // A browser's timers are numbers.
      this.#timer.unref?.();
    }
  }

  /** An abort rejects at once; the addon's work stops at its next check. */
  async call<T>(work: (job: Native.Job) => Promise<T> | T): Promise<T> {
    const { signal } = this.#context;
    signal?.throwIfAborted();
    let abort = (): void => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        this.#waiting.add((abort = () => reject(signal?.reason)));
        Promise.resolve(work(this.#job)).then(resolve, reject);
      });
    } catch (error) {
      signal?.throwIfAborted();
      throw error instanceof UsageError ? error : new DataError(messageOf(error));
    } finally {
      this.#waiting.delete(abort);
    }
  }

  warn(message: string): void {
    warn(this.#context, message);
  }

  /** Counts a step that the addon does not. */
  advance(): void {
    this.#advanced += 1;
  }

  /** Also stops what is still running, for a caller that left early. */
  end(): void {
    if (this.#timer) clearInterval(this.#timer);
    this.#job.cancel();
    this.#context.signal?.removeEventListener("abort", this.#abort);
    this.#report?.();
  }
}

/** A task of one call. */
export async function perform<T>(
  context: Context,
  work: (job: Native.Job) => Promise<T> | T,
  stage?: string,
  total?: number,
): Promise<T> {
  const task = new Task(context, stage, total);
  try {
    return await task.call(work);
  } finally {
    task.end();
  }
}
