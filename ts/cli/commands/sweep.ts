import type { Command } from "../command";

export const sweepCommand: Command<"sweep"> = {
  name: "sweep",
  summary: "run a grid of experiments, and rank them",
  arguments: { "[data]": "as for run" },
  needs: ["output", "grid"],
  examples: [
    "speech/ --tf tf.npz --grid freqMin=0,1000 --grid freqMax=4000,8000 -o sweep/",
    "speech/ --config sweep.yaml --slurm 20 -o sweep/",
  ],
  async run([data], options, terminal) {
    const [{ sweep }, { cellName }] = await Promise.all([
      import("../../experiments/sweep.js"),
      import("../../options/grid.js"),
    ]);
    const { cells, script, output, reused } = await sweep(data, options);
    if (script)
      return terminal.result({ script }, () => [
        `Submit the shards:  sbatch ${script}`,
        `Then merge them:    bash ${script}`,
      ]);
    for (const cell of cells) {
      terminal.failed ||= "error" in cell || cell.failed > 0;
      const outcome =
        "error" in cell
          ? `failed: ${cell.error}`
          : `${cell.accuracy}% (${cell.accuracyInterval.join(" to ")}), mean error ${cell.meanError}°${cell.failed > 0 ? `, ${cell.failed} clip(s) unusable` : ""}`;
      await terminal.result(cell, () => `${String(cell.rank ?? "-").padStart(3)}. ${cellName(cell)}: ${outcome}`);
    }
    if (terminal.json || options.shard) return;
    await terminal.write(`${reused} of ${cells.length} cells were done before. See report.html in ${output}\n`);
  },
};
