import { type Command, describeScores, describeSources } from "../command";

export const localizeCommand: Command<"localize"> = {
  name: "localize",
  summary: "find the directions of the talkers in recordings",
  arguments: { "<path...>": "files, or folders searched in depth" },
  needs: ["tf"],
  examples: ["talk.wav --tf tf.npz", "clips/ --tf tf.npz --sources auto --json"],
  async run(paths, options, terminal) {
    const { localizeEach } = await import("../../commands/localize.js");
    await terminal.each(localizeEach(paths, options), ({ file, sources, scores = [] }) => [
      `${file}: ${describeSources(sources)}`,
      ...(options.scores ? describeScores(scores) : []),
    ]);
  },
};
