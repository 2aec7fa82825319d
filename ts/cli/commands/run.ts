import type { Command } from "../command";
import { printEvaluation } from "./evaluate";

export const runCommand: Command<"run"> = {
  name: "run",
  summary: "run a whole experiment, and write its model, results and report",
  arguments: { "[data]": "angle_* folders to calibrate from, or with --tf to test on" },
  needs: ["output"],
  examples: ["noise/ --speech-data-root speech/ -o run/", "speech/ --tf tf.pth --config config.json -o run/"],
  async run([data], options, terminal) {
    const { run } = await import("../../experiments/run.js");
    const { stages, output } = await run(data, options);
    await printEvaluation(stages.evaluation.results, terminal, output);
  },
};
