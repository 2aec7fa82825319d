import { analyze } from "../analyze";
import type { Evaluation } from "../evaluate";
import type { SweepResults } from "../experiments/sweep";
import type { Localization } from "../localize";
import { checkDictionary, type Dictionary } from "../models/dictionary";
import { checkTransferFunctions, type TransferFunctions } from "../models/transfer-functions";
import type { draw as Draw } from "../report";

const draw: typeof Draw = async (path, choose) => (await import("../report/index.js")).draw(path, choose);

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
