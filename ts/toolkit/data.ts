import { type LabelledClip, spreadOverAngles } from "../audio/dataset";
import { analyze } from "../commands/analyze";
import { calibrate } from "../commands/calibrate";
import {
  limitBand,
  type Normalization,
  normalize,
  stretchContrast,
  TOOLKIT_CONTRAST,
} from "../commands/calibrate/views";
import { nearestIndex } from "../core/angles";
import type { AudioInput, TransferFunctions } from "../core/data";
import { UsageError } from "../core/errors";
import type { DeviceAnalysis } from "../core/results";
import { planExperiment } from "../experiments/plan";
import { calibrationStage } from "../experiments/stages";
import { checkTransferFunctions, loadTransferFunctions, saveTransferFunctions } from "../models/transfer-functions";
import { parseSettings } from "../options/check";
import { ACCEPTED, given, LEARNING } from "../options/groups";
import { choice } from "../options/kinds";
import { DEFAULTS } from "../options/schema";
import { asConfig, type ConfigOptions, type NMFConfig } from "./config";

export interface DataPack {
  transferFunctions: TransferFunctions;
  angles: number[];
  /** For `USMTrainer`: recordings by speaker. None of them is in `testData`. */
  speakerData: AudioInput[][];
  /** For `Evaluator`. */
  testData: LabelledClip[];
}

export class DataProcessor {
  readonly config: NMFConfig;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  /** Calibrates from `root`, and parts the clips of `speechDataRoot`, or else of `root`, into training and test. */
  async processFullDataset(root: string): Promise<DataPack> {
    const settings = this.config.select(ACCEPTED.run);
    const learning =
      given(settings, LEARNING).some((name) => settings[name] !== false) || settings.usm
        ? {}
        : { atoms: DEFAULTS.atoms };
    const plan = await planExperiment(root, { ...settings, ...learning });
    const transferFunctions = await calibrationStage(plan, settings);
    const testData = [...spreadOverAngles(plan.test, settings.nTestExamples ?? Infinity)];
    return { transferFunctions, angles: [...transferFunctions.angles], speakerData: plan.speech ?? [], testData };
  }

  /** `H = Y/X`, from what was played and what was recorded. */
  estimateTransferFunctions(sourceRoot: string | undefined, recordedRoot: string): Promise<TransferFunctions> {
    return calibrate(recordedRoot, {
      ...this.config.select(ACCEPTED.calibrate),
      output: undefined,
      reference: sourceRoot,
    });
  }
}

/** Each method gives new transfer functions, and leaves the old ones as they are. */
export class TransferFunctionProcessor {
  readonly config: NMFConfig;

  constructor(config?: NMFConfig | ConfigOptions) {
    this.config = asConfig(config);
  }

  loadTransferFunctions(path: string): Promise<TransferFunctions> {
    return loadTransferFunctions(path, this.config.select(ACCEPTED.analyze));
  }

  saveTransferFunctions(tf: TransferFunctions, path: string): Promise<void> {
    return saveTransferFunctions(tf, path);
  }

  applyFrequencyLimit(
    tf: TransferFunctions,
    freqMin = this.config.freqMin,
    freqMax = this.config.freqMax,
  ): TransferFunctions {
    return limitBand(checkTransferFunctions(tf), parseSettings({ freqMin, freqMax }, []));
  }

  normalize(
    tf: TransferFunctions,
    method: Normalization,
    referenceAngle = this.config.referenceAngle,
  ): TransferFunctions {
    const methods = choice("", ["none", "global", "perFrequency", "mean", "reference"]);
    const how = methods.parse(String(method).replace(/^per_freq(uency)?$/, "perFrequency"));
    if (!how) throw new UsageError(`The method must be ${methods.expects}, not ${String(method)}`);
    return normalize(checkTransferFunctions(tf), how, parseSettings({ referenceAngle }, []).referenceAngle);
  }

  /** Multiplies each direction's difference in dB from the mean direction. */
  enhanceContrast(tf: TransferFunctions, factor = TOOLKIT_CONTRAST): TransferFunctions {
    return stretchContrast(checkTransferFunctions(tf), factor);
  }

  analyzeSeparability(tf: TransferFunctions): Promise<DeviceAnalysis> {
    return analyze(tf, this.config.select(["threads"]));
  }

  nearestDirection({ angles }: TransferFunctions, angle: number): { index: number; angle: number } {
    if (!Number.isFinite(angle)) throw new UsageError(`The angle must be a number of degrees, not ${angle}`);
    const index = nearestIndex(angles, angle);
    return { index, angle: angles[index]! };
  }
}
