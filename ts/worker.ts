// The thread that draws: the plotting libraries take longer to load, and to run, than a host can wait.
import { parentPort } from "node:worker_threads";
import { messageOf, UsageError } from "./core/errors";
import type { Chore, Order, Receipt } from "./core/worker";
import { writeRunReport, writeSweepReport } from "./experiments/report";
import { drawHere } from "./figures/here";

const CHORES: Record<Chore, (...args: never[]) => Promise<void>> = {
  draw: drawHere,
  runReport: writeRunReport,
  sweepReport: writeSweepReport,
};

parentPort?.on("message", async ({ id, chore, args }: Order) => {
  const error = await CHORES[chore](...(args as never[])).catch((cause: unknown) => ({
    isUsage: cause instanceof UsageError,
    message: messageOf(cause),
  }));
  parentPort?.postMessage({ id, ...(error && { error }) } satisfies Receipt, []);
});
