import { UsageError } from "../../core/errors";
import { type Command, describeScores, describeSources } from "../command";

export const localizeCommand: Command<"localize"> = {
  name: "localize",
  summary: "find the directions of the talkers in recordings",
  arguments: { "<path...>": "files, or folders searched in depth; or - for one recording on standard input" },
  needs: ["tf"],
  examples: ["talk.wav --tf tf.npz", "clips/ --tf tf.npz --sources auto --json", "- --tf tf.npz < talk.wav"],
  async run(paths, options, terminal) {
    const { localizeEach, localizeStream } = await import("../../commands/localize.js");
    if (paths.length > 1 && paths.includes("-"))
      throw new UsageError("- stands for one recording, so it takes no others");
    const results = paths[0] === "-" ? localizeStream(process.stdin, options) : localizeEach(paths, options);
    await terminal.each(results, ({ file, sources, scores = [] }) => [
      `${file}: ${describeSources(sources)}`,
      ...(options.scores ? describeScores(scores) : []),
    ]);
  },
};
