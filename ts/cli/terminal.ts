import { once } from "node:events";
import { type Failure, isFailure } from "../core/errors";
import type { Progress } from "../core/task";

const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\u001B[K";

/** A file's name must not be able to steer the terminal. */
function harmless(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, "\uFFFD");
}

/** Results go to standard output; progress, warnings and errors to standard error. */
export class Terminal {
  /** Whether some entry of a batch failed. */
  failed = false;
  /** Whether work that the user needs would be left undone, if the reader went away now. */
  hasWorkLeft = false;
  #barShown = false;
  #stage = "";

  constructor(
    readonly json: boolean,
    readonly quiet: boolean,
    readonly verbose: boolean = false,
  ) {}

  /** Waits for a slow reader, so that output never piles up in memory. */
  async write(content: string | Uint8Array): Promise<void> {
    this.clearBar();
    if (!process.stdout.write(content)) await once(process.stdout, "drain");
  }

  result(value: object, text: () => string | string[]): Promise<void> {
    return this.write(`${this.json ? JSON.stringify(value) : harmless([text()].flat().join("\n"))}\n`);
  }

  async failure({ file, error }: Failure): Promise<void> {
    this.failed = true;
    this.error(error);
    if (this.json) await this.write(`${JSON.stringify({ file, error })}\n`);
  }

  async each<T extends object>(
    results: AsyncIterable<T | Failure> | Iterable<T | Failure>,
    text: (result: T) => string | string[],
  ): Promise<void> {
    this.hasWorkLeft = true;
    for await (const result of results)
      await (isFailure(result) ? this.failure(result) : this.result(result, () => text(result)));
    this.hasWorkLeft = false;
  }

  error(message: string): void {
    this.#say(`error: ${message}`);
  }

  warning(message: string): void {
    if (!this.quiet) this.#say(`warning: ${message}`);
  }

  progress({ stage, done, total }: Progress): void {
    if (this.verbose && stage !== this.#stage) this.#say(`${(this.#stage = stage)}: ${total} step(s)`);
    if (this.quiet || !process.stderr.isTTY || total === 0) return;
    const filled = Math.round((BAR_WIDTH * done) / total);
    process.stderr.write(
      `${CLEAR_LINE}${stage} [${"█".repeat(filled)}${"·".repeat(BAR_WIDTH - filled)}] ${done}/${total}`,
    );
    this.#barShown = true;
  }

  /** A line on a terminal that the next one replaces. */
  live(text: string): void {
    process.stdout.write(CLEAR_LINE + text.slice(0, (process.stdout.columns || 80) - 1));
  }

  clearBar(): void {
    if (this.#barShown) process.stderr.write(CLEAR_LINE);
    this.#barShown = false;
  }

  #say(message: string): void {
    this.clearBar();
    process.stderr.write(`${harmless(message)}\n`);
  }
}
