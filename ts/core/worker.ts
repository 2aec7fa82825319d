// Work in JavaScript that would hold the host's event loop up, on a thread of its own. `ts/worker.ts` is the other end.
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { DataError, messageOf, UsageError } from "./errors";
import { packageRoot } from "./package";

export type Chore = "draw" | "runReport" | "sweepReport";
export interface Order {
  id: number;
  chore: Chore;
  args: unknown[];
}
export interface Receipt {
  id: number;
  error?: { isUsage: boolean; message: string };
}

const waiting = new Map<number, (error: Receipt["error"]) => void>();
let worker: Worker | undefined;
let orders = 0;

function started(): Worker {
  // The host's flags, such as its loaders, are not meant for this file.
  const thread = new Worker(join(packageRoot(), "dist", "worker.js"), { execArgv: [] });
  const fail = (message: string): void => {
    if (worker !== thread) return;
    worker = undefined;
    for (const settle of waiting.values()) settle({ isUsage: false, message: `Drawing failed: ${message}` });
  };
  thread.on("message", ({ id, error }: Receipt) => waiting.get(id)?.(error));
  return thread.on("error", (error) => fail(messageOf(error))).on("exit", () => fail("its thread ended"));
}

export async function inWorker(chore: Chore, args: unknown[], signal?: AbortSignal): Promise<void> {
  signal?.throwIfAborted();
  const [thread, id] = [(worker ??= started()), orders++];
  let abort = (): void => {};
  try {
    thread.ref();
    const error = await new Promise<Receipt["error"]>((resolve, reject) => {
      waiting.set(id, resolve);
      signal?.addEventListener("abort", (abort = () => reject(signal.reason)));
      thread.postMessage({ id, chore, args } satisfies Order, []);
    });
    if (error) throw new (error.isUsage ? UsageError : DataError)(error.message);
  } finally {
    signal?.removeEventListener("abort", abort);
    waiting.delete(id);
    if (waiting.size === 0) thread.unref();
  }
}
