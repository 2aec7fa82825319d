import { warnOfDevice } from "../commands/solver";
import { UsageError } from "../core/errors";
import { type Control, warn } from "../core/task";
import { readConfig } from "../files/config";
import { writeJson } from "../files/output";
import { foreignTo, parseSettings } from "../options/check";
import { ACCEPTED, pick } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";

/** What an experiment can be told. Keys may also be the Python toolkit's, in snake case. */
export type ConfigOptions = Omit<Pick<Settings, (typeof ACCEPTED.run)[number]>, "output">;

/** Validated settings for the toolkit's classes. What is not set has this package's defaults. */
// oxlint-disable-next-line no-unsafe-declaration-merging -- the constructor assigns these very properties
export interface NMFConfig extends Readonly<ConfigOptions> {}

// oxlint-disable-next-line no-unsafe-declaration-merging -- as above
export class NMFConfig {
  readonly #settings: Settings;
  readonly #control: Control;
  readonly #warned = new Set<string>();

  constructor(options: ConfigOptions & Control = {}) {
    if (typeof options !== "object" || options === null)
      throw new UsageError("The options of NMFConfig must be an object");
    const { signal, onProgress, onWarning, ...raw } =
      options instanceof NMFConfig ? { ...options.#settings, ...options.#control } : options;
    this.#settings = parseSettings(raw, ACCEPTED.run);
    const foreign = foreignTo("run", this.#settings);
    if (foreign.length > 0) throw new UsageError(`NMFConfig does not take ${foreign.join(", ")}`);
    this.#control = { signal, onProgress, onWarning };
    Object.freeze(Object.assign(this, pick(withDefaults(this.#settings), ACCEPTED.run)));
  }

  /** From JSON or YAML, ours or the Python toolkit's. */
  static async load(path: string, control: Control = {}): Promise<NMFConfig> {
    return new NMFConfig({ ...(await readConfig(path, ACCEPTED.run)), ...control });
  }

  /** Writes what was set, since that a value was set can matter: `lambdaGroup` selects a solver. */
  async save(path: string): Promise<void> {
    writeJson(path, this);
  }

  /** A copy with some options changed. */
  with(changes: ConfigOptions): NMFConfig {
    return new NMFConfig({ ...this.#settings, ...parseSettings(changes, ACCEPTED.run), ...this.#control });
  }

  toJSON(): ConfigOptions {
    return { ...this.#settings };
  }

  /**
   * What a function is called with: those of `names` that were set. Each warning is given once.
   * @internal
   */
  select<Name extends keyof Settings>(names: readonly Name[]): Pick<Settings, Name> & Control {
    const onWarning = (message: string): void => {
      if (!this.#warned.has(message)) warn(this.#control, message);
      this.#warned.add(message);
    };
    warnOfDevice({ ...this.#settings, onWarning });
    return { ...pick(this.#settings, names), ...this.#control, onWarning };
  }
}

export function asConfig(config: NMFConfig | ConfigOptions | undefined): NMFConfig {
  return config instanceof NMFConfig ? config : new NMFConfig(config);
}
