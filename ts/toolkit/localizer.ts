import { collect } from "../audio/batch";
import type { Dataset } from "../audio/dataset";
import { nameOf } from "../audio/source";
import { evaluateDataset } from "../commands/evaluate";
import { type Factorization, factorizeClip, isMatrix } from "../commands/factorize";
import { localizeClips } from "../commands/localize";
import { prepareSolver, solverName, type SolverSettings, warnIfImplied } from "../commands/solver";
import type { AudioInput, Dictionary, Matrix, TransferFunctions } from "../core/data";
import { DataError, isFailure, UsageError } from "../core/errors";
import type { Native } from "../core/native";
import type { Evaluation } from "../core/results";
import { asEntries, asNumbers, contentsOf, isTorchName, openStored, vector, writeStored } from "../files/stored";
import { checkDictionary, dictionaryIn, resolveDictionary } from "../models/dictionary";
import { shippedDictionary } from "../models/shipped";
import {
  checkTransferFunctions,
  resolveTransferFunctions,
  storedTransferFunctions,
  transferFunctionsIn,
} from "../models/transfer-functions";
import { flagOf, parseSettings } from "../options/check";
import { ACCEPTED } from "../options/groups";
import type { OptionName } from "../options/schema";
import { asConfig, type ConfigOptions, type NMFConfig } from "./config";

export class NMFSoundLocalizer {
  #config: NMFConfig;
  #tf: TransferFunctions | undefined;
  #dictionary: Dictionary | undefined;
  #weights: Native.Columns | undefined;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.#config = asConfig(config);
  }

  get config(): NMFConfig {
    return this.#config;
  }

  /** Without this call, the dictionary that ships is used. */
  async loadSourceDictionary(dictionary: string | Dictionary): Promise<void> {
    // An object takes effect at once, for a script that does not wait.
    this.#dictionary =
      typeof dictionary === "string"
        ? await resolveDictionary(dictionary, this.#config.select(ACCEPTED.analyze))
        : checkDictionary(dictionary);
  }

  /** `angles` is for a file that names none. */
  async loadTransferFunctions(tf: string | TransferFunctions, angles?: readonly number[]): Promise<void> {
    const settings = { ...this.#config.select(ACCEPTED.analyze), ...parseSettings({ angles }, []) };
    this.#tf = typeof tf === "string" ? await resolveTransferFunctions(tf, settings) : checkTransferFunctions(tf);
  }

  /** One weight for each row of `H`, applied to `A` and `Y` alike. To the search solver only their zeros matter. */
  setFrequencyWeights(weights: ArrayLike<number> | undefined): void {
    const freqs = [...this.#calibration().freqs];
    if (weights && weights.length !== freqs.length)
      throw new UsageError(`There are ${weights.length} frequency weights, but H has ${freqs.length} bins`);
    this.#weights = weights && { freqs, values: { shape: [freqs.length, 1], data: Float32Array.from(weights) } };
  }

  /** The penalized solver's factors, of audio or of a magnitude spectrogram (bins × frames). */
  async factorize(input: AudioInput | Matrix): Promise<Factorization> {
    return factorizeClip(input, this.#settingsFor(input));
  }

  /**
   * The directions, strongest first, with the factors. Under the search solver the factors are those of the chosen
   * directions alone. A spectrogram always goes to the penalized solver.
   */
  async localize(
    input: AudioInput | Matrix,
    sources?: number | "auto",
  ): Promise<Factorization & { directions: number[] }> {
    const settings = { ...this.#settingsFor(input), ...parseSettings({ sources }, []) };
    if (isMatrix(input) || solverName(settings) === "penalized") {
      if (!isMatrix(input)) warnIfImplied(settings);
      const factors = await factorizeClip(input, settings);
      return { ...factors, directions: factors.sources.map(({ angle }) => angle) };
    }
    const found = (
      await collect(
        localizeClips([{ file: nameOf(input), relative: "", audio: input }], await prepareSolver(settings), settings),
      )
    )[0]!;
    if (isFailure(found)) throw new DataError(found.error);
    const directions = found.sources.map(({ angle }) => angle);
    const factors = await factorizeClip(
      input,
      { ...settings, lambdaGroup: 0, gammaSparse: 0, onWarning: () => {} },
      directions,
    );
    return { ...factors, sources: found.sources, directions };
  }

  /** One `.pth` or `.npz`, which also serves as `tf` and as `usm`. */
  async saveModel(path: string): Promise<void> {
    const stored = storedTransferFunctions(this.#calibration());
    const { W, freqs } = this.#dictionary ?? (await shippedDictionary("search", {}));
    const config = { ...this.#config.toJSON(), tf: undefined, usm: undefined, reference: undefined };
    const snakeCase = Object.entries(config).map(([name, value]) => [
      flagOf(name as OptionName, name)
        .slice(2)
        .replaceAll("-", "_"),
      value,
    ]);
    const weights = this.#weights && { shape: [this.#weights.freqs.length], data: this.#weights.values.data };
    const extra = {
      W,
      freqs_W: vector(freqs),
      actual_angles: vector(this.#calibration().angles),
      freq_weights: weights,
      config: isTorchName(path) ? Object.fromEntries(snakeCase) : undefined,
    };
    writeStored(path, extra, { kind: "model", config, shipped: !this.#dictionary }, stored);
  }

  /** Ours or the Python toolkit's. Its configuration is taken too, where this localizer's sets nothing. */
  async loadModel(path: string): Promise<void> {
    const file = await openStored(path, this.#config.select(["threads"]));
    const stored = contentsOf(file);
    const saved = parseSettings(asEntries(stored.metadata.config ?? stored.entries.config), ACCEPTED.run, `${path}: `);
    const config = this.#config.with({ ...saved, ...this.#config.toJSON() });
    const settings = config.select(ACCEPTED.analyze);
    const [tf, dictionary] = [transferFunctionsIn(path, file, settings), dictionaryIn(path, file, settings)];
    [this.#config, this.#tf, this.#dictionary] = [config, tf, stored.metadata.shipped ? undefined : dictionary];
    this.setFrequencyWeights(asNumbers(stored.entries.freq_weights));
  }

  /** @internal */
  get settings(): SolverSettings {
    const settings = this.#config.select(ACCEPTED.localize);
    return {
      ...settings,
      tf: this.#tf ?? settings.tf ?? this.#calibration(),
      usm: this.#dictionary ?? settings.usm,
      weights: this.#weights,
    };
  }

  /** A spectrogram's rows are those of `H`, not just its useful band. */
  #settingsFor(input: AudioInput | Matrix): SolverSettings {
    const { settings } = this;
    if (!isMatrix(input)) return settings;
    const { freqs, sampleRate } = this.#calibration();
    return { freqMin: 0, nFft: Math.round(sampleRate / (freqs[1]! - freqs[0]!)), ...settings };
  }

  #calibration(): TransferFunctions {
    if (!this.#tf)
      throw new UsageError("The localizer has no transfer functions yet; await loadTransferFunctions first");
    return this.#tf;
  }
}

export class Evaluator {
  readonly config: NMFConfig;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  /** Accuracy within `toleranceDegrees` under the best pairing. The mean error counts the misses too. */
  async evaluateLocalization(localizer: NMFSoundLocalizer, testData: Dataset): Promise<Evaluation> {
    if (!(localizer instanceof NMFSoundLocalizer))
      throw new UsageError("evaluateLocalization takes an NMFSoundLocalizer");
    const { toleranceDegrees, nTestExamples } = this.config;
    return evaluateDataset(testData, { ...localizer.settings, toleranceDegrees, nTestExamples });
  }
}
