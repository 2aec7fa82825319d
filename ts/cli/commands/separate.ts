import { type Command, describeDirection } from "../command";

export const separateCommand: Command<"separate"> = {
  name: "separate",
  summary: "write one WAV for each talker",
  arguments: { "<path...>": "files, or folders searched in depth" },
  needs: ["tf", "output"],
  examples: [
    "meeting.wav --tf tf.npz --sources auto -o voices/",
    "mix.wav --tf tf.npz --sources 2 -o voices/",
    "mix.wav --tf tf.npz --angle 45 -o voices/",
  ],
  async run(paths, options, terminal) {
    const { separateEach } = await import("../../commands/separate/index.js");
    await terminal.each(
      separateEach(paths, options),
      ({ file, sources }) =>
        `${file}: ${sources.map((source) => `${describeDirection(source)} to ${source.output}`).join(", ") || "no source"}`,
    );
  },
};
