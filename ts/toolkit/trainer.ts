import { reconstruct, type Reconstruction } from "../commands/reconstruct";
import { solverName } from "../commands/solver";
import { type Speech, train } from "../commands/train";
import type { AudioInput, Dictionary, TrainingInfo } from "../core/data";
import { loadDictionary, saveDictionary } from "../models/dictionary";
import { ACCEPTED } from "../options/groups";
import { asConfig, type ConfigOptions, type NMFConfig } from "./config";

export class USMTrainer {
  readonly config: NMFConfig;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  /** With `nAtomsPerSpeaker`, atoms are learned for each speaker and joined. */
  trainUsm(speakerData: Speech): Promise<Dictionary & { training: TrainingInfo }> {
    return this.#train(speakerData, {});
  }

  /** The dictionary of the beta that rebuilds the speech best. `training.errors` lists them all. */
  findBestBeta(
    speakerData: Speech,
    betas: readonly number[] = [0, 0.5, 1, 2],
  ): Promise<Dictionary & { training: TrainingInfo }> {
    return this.#train(speakerData, { betas, beta: undefined });
  }

  reconstruct(audio: AudioInput, dictionary: Dictionary, griffinLim = 0): Promise<Reconstruction> {
    return reconstruct(audio, {
      ...this.config.select(["usmSparsityWeight", "usmMaxIter", "seed", "threads", "channel", "sampleRate"]),
      usm: dictionary,
      griffinLim,
    });
  }

  saveUsm(dictionary: Dictionary, path: string): Promise<void> {
    return saveDictionary(dictionary, path);
  }

  loadUsm(path: string): Promise<Dictionary> {
    return loadDictionary(path, this.config.select(["freqMin", "freqMax", "nFft", "sampleRate", "threads"]));
  }

  async #train(speakerData: Speech, changes: ConfigOptions): Promise<Dictionary & { training: TrainingInfo }> {
    const settings = this.config.select(ACCEPTED.train);
    // A list, such as a data pack's, has been chosen already.
    const use90degOnly = typeof speakerData === "string" && settings.use90degOnly;
    const solver = solverName(this.config.toJSON()) === "penalized" ? "penalized" : settings.solver;
    const dictionary = await train(speakerData, { ...settings, output: undefined, use90degOnly, solver, ...changes });
    return { ...dictionary, training: dictionary.training! };
  }
}
