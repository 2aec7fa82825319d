import { type Command, describeDirection } from "../command";

export const separateCommand: Command<"separate"> = {
  name: "separate",
  summary: "write one WAV for each talker",
  arguments: { "<path...>": "files, or folders searched in depth" },
  needs: ["output"],
  examples: [
    "meeting.wav --tf tf.npz --sources auto -o voices/",
    "mix.wav --tf tf.npz --sources 2 -o voices/",
    "mix.wav --tf tf.npz --angle 45 -o voices/",
    "mix.wav -o voices/",
  ],
  async run(paths, options, terminal) {
    const { separateEach } = await import("../../commands/separate/index.js");
    await terminal.each(
      separateEach(paths, options),
      ({ file, sources }) =>
        `${file}: ${sources.map(({ angle, ...source }, index) => `${angle === null ? `talker ${index + 1}` : describeDirection({ ...source, angle })} to ${source.output}`).join(", ") || "no source"}`,
    );
  },
};
