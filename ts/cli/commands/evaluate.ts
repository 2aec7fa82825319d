import type { Evaluation } from "../../core/results";
import type { Command } from "../command";
import type { Terminal } from "../terminal";

/** The clips that failed, then the summary. */
export async function printEvaluation(
  { results, ...summary }: Evaluation,
  terminal: Terminal,
  output?: string,
): Promise<void> {
  for (const { file, error } of results) if (error !== undefined) await terminal.failure({ file, error });
  const { accuracy, clips, toleranceDegrees, accuracyInterval, medianError, meanError } = summary;
  await terminal.result({ ...summary, output }, () => [
    `${accuracy}% of ${clips} clips within ${toleranceDegrees}° (95% interval ${accuracyInterval.join(" to ")}%).`,
    `Median error ${medianError}°, mean ${meanError}°.`,
    ...(output === undefined ? [] : [`See report.html in ${output}`]),
  ]);
}

export const evaluateCommand: Command<"evaluate"> = {
  name: "evaluate",
  summary: "measure the accuracy on labelled clips",
  arguments: { "<dataset>": "angle_* folders, or a labels.csv (file,angle; a row a talker) or its folder" },
  needs: ["tf"],
  examples: ["clips/ --tf tf.npz", "labels.csv --tf tf.npz --tolerance-degrees 5 --csv clips.csv --plot angles.png"],
  async run([dataset], options, terminal) {
    const { evaluate } = await import("../../commands/evaluate.js");
    await printEvaluation(await evaluate(dataset!, options), terminal);
  },
};
