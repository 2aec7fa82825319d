import { describeReport } from "../commands/calibrate/report";
import { prepareSearch } from "../commands/solver";
import type { TransferFunctions } from "../core/data";
import type { Context } from "../core/task";
import { elevationsOf } from "../models/transfer-functions";
import { Refusal, type Summary } from "./protocol";

function summaryOf(name: string, tf: TransferFunctions): Summary {
  const bare = {
    id: crypto.randomUUID(),
    name,
    directions: (tf.heights ?? tf).angles.length,
    angles: tf.angles,
    elevations: elevationsOf(tf),
    microphones: tf.array?.channels.length,
    lines: [],
    warnings: [],
    spoiled: [],
  };
  if (!tf.report) return bare;
  const { selfTest, warnings, spoiled = [] } = tf.report;
  try {
    return {
      ...bare,
      selfTest,
      lines: describeReport(tf.report, tf.array !== undefined),
      warnings: [...warnings],
      spoiled: [...spoiled],
    };
  } catch {
    // Another program may have written the report, and the arrays are good without it.
    return bare;
  }
}

type Provenance = Partial<Pick<Summary, "takes" | "warnings">>;

/** The calibration that the page works with. */
export class Device {
  #tf: TransferFunctions | undefined;
  summary: Summary | null = null;
  /** They are called when that has changed. */
  readonly listeners = new Set<() => void>();

  get tf(): TransferFunctions {
    if (!this.#tf) throw new Refusal(409, "There is no calibration yet: make one, or open a tf.npz");
    return this.#tf;
  }

  /** Keeps the one before if this one cannot be searched with. */
  async use(
    name: string,
    source: string | TransferFunctions,
    context: Context,
    more: Provenance = {},
  ): Promise<Summary> {
    const { tf } = await prepareSearch({ ...context, tf: source });
    const summary = { ...summaryOf(name, tf), takes: more.takes };
    summary.warnings.push(...(more.warnings ?? []));
    this.set(tf, summary);
    return summary;
  }

  forget(): void {
    this.set(undefined, null);
  }

  set(tf: TransferFunctions | undefined, summary: Summary | null): void {
    [this.#tf, this.summary] = [tf, summary];
    for (const listener of this.listeners) listener();
  }
}
