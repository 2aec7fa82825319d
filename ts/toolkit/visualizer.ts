import { analyze } from "../commands/analyze";
import type { Dictionary, TransferFunctions } from "../core/data";
import type { Evaluation, Localization } from "../core/results";
import type { SweepResults } from "../experiments/results";
import { draw } from "../figures";
import { checkDictionary } from "../models/dictionary";
import { checkTransferFunctions } from "../models/transfer-functions";

/** Each method writes a figure to `savePath`, as SVG or PNG by its extension. */
export class Visualizer {
  async plotTransferFunctions(tf: TransferFunctions, savePath: string): Promise<void> {
    return draw(savePath, "transferFunctions", checkTransferFunctions(tf));
  }

  async plotCorrelations(tf: TransferFunctions, savePath: string): Promise<void> {
    await analyze(tf, { plot: savePath });
  }

  async plotDictionary(dictionary: Dictionary, savePath: string): Promise<void> {
    return draw(savePath, "dictionary", checkDictionary(dictionary));
  }

  /** Of a result made with the `scores` option. */
  plotScores(result: Localization, savePath: string): Promise<void> {
    return draw(savePath, "scores", result);
  }

  plotEstimates(evaluation: Evaluation, savePath: string): Promise<void> {
    return draw(savePath, "estimates", evaluation);
  }

  plotErrorByAngle(evaluation: Evaluation, savePath: string): Promise<void> {
    return draw(savePath, "errorByAngle", evaluation);
  }

  plotConvergence(losses: readonly number[], savePath: string): Promise<void> {
    return draw(savePath, "convergence", losses, "Convergence");
  }

  plotParameterSweepResults({ cells }: Pick<SweepResults, "cells">, savePath: string): Promise<void> {
    return draw(savePath, "sweep", cells);
  }
}
