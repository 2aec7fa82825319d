import { analyze } from "../commands/analyze";
import type { Dictionary, TransferFunctions } from "../core/data";
import type { Evaluation, Localization } from "../core/results";
import type { SweepResults } from "../experiments/results";
import type { draw as Draw } from "../figures";
import { checkDictionary } from "../models/dictionary";
import { checkTransferFunctions } from "../models/transfer-functions";

const draw: typeof Draw = async (path, choose) => (await import("../figures/index.js")).draw(path, choose);

/** Each method writes a figure to `savePath`, as SVG or PNG by its extension. */
export class Visualizer {
  plotTransferFunctions(tf: TransferFunctions, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.transferFunctions(checkTransferFunctions(tf)));
  }

  async plotCorrelations(tf: TransferFunctions, savePath: string): Promise<void> {
    await analyze(tf, { plot: savePath });
  }

  plotDictionary(dictionary: Dictionary, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.dictionary(checkDictionary(dictionary)));
  }

  /** Of a result made with the `scores` option. */
  plotScores(result: Localization, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.scores(result));
  }

  plotEstimates(evaluation: Evaluation, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.estimates(evaluation));
  }

  plotErrorByAngle(evaluation: Evaluation, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.errorByAngle(evaluation));
  }

  plotConvergence(losses: readonly number[], savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.convergence(losses, "Convergence"));
  }

  plotParameterSweepResults({ cells }: Pick<SweepResults, "cells">, savePath: string): Promise<void> {
    return draw(savePath, (figures) => figures.sweep(cells));
  }
}
