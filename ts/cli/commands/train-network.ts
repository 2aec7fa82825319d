import type { NetworkTask } from "../../commands/train-network/job";
import { UsageError } from "../../core/errors";
import type { NetworkTraining } from "../../core/results";
import type { Command } from "../command";

const STOPS = {
  done: "",
  patience: " It stopped early, since it got no better.",
  nan: " It stopped at a loss of NaN.",
};

function describe({ output, weights, best, history, stopped }: NetworkTraining): string {
  const right = best.accuracy === undefined ? "" : `, which gets ${best.accuracy}% of the frames right`;
  const gain = best.siSdrGain === null ? right : `, which gains ${best.siSdrGain} dB of SI-SDR`;
  return `${output}: ${weights} weights. The best of ${history.length - 1} epoch(s) is number ${best.epoch}, with a validation loss of ${best.validationLoss}${gain}.${STOPS[stopped]}`;
}

export const trainNetworkCommand: Command<"trainNetwork"> = {
  name: "trainNetwork",
  summary: "train a network that cleans, separates, rates or extends speech, or labels sequences",
  arguments: {
    "<task>": "denoise, separate, quality, extend or sequence",
    "[table...]": "for quality: listeners' ratings, with the columns audio_path and MOS",
  },
  needs: ["output"],
  examples: [
    "denoise --speech speech/ --noise my-noise/ --from shipped --minutes 3 -o mine.npz",
    "denoise --clean clean/ --noisy noisy/ --grid preset=gru,unet --epochs 20 -o compared/",
    "separate --speech speech/ --from shipped --minutes 30 -o mine.npz",
    "sequence --train A.nc --validation B.nc --network network.jsn -o model.npz",
    "quality ours.csv theirs.csv -o mos.npz",
    "extend --speech speech/ -o highs.npz",
  ],
  async run([task, ...tables], { grid, ...flags }, terminal) {
    if (tables.length > 0 && flags.ratings)
      throw new UsageError("The tables are given twice: as arguments and as ratings");
    const options = { ...flags, ...(tables.length > 0 && { ratings: tables }) };
    const { trainNetwork } = await import("../../commands/train-network/index.js");
    if (grid) {
      const { cellName } = await import("../../options/grid.js");
      for (const cell of (await trainNetwork(task as NetworkTask, { ...options, grid })).cells) {
        terminal.failed ||= "error" in cell;
        const outcome =
          "error" in cell
            ? `  -. ${cellName(cell)} failed: ${cell.error}`
            : `${String(cell.rank).padStart(3)}. ${cellName(cell)}: ${describe(cell)}`;
        await terminal.result(cell, () => outcome);
      }
      return;
    }
    const result = await trainNetwork(task as NetworkTask, options);
    terminal.failed = result.stopped === "nan";
    await terminal.result(result, () => [
      ...(result.resumedAt ? [`Went on from step ${result.resumedAt}.`] : []),
      `Wrote ${describe(result)}`,
      `The history is in ${result.csv} and ${result.plot}.`,
      ...(result.alignmentsPlot ? [`The tables' scales are drawn in ${result.alignmentsPlot}.`] : []),
    ]);
  },
};
