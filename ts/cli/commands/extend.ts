import type { Command } from "../command";

export const extendCommand: Command<"extend"> = {
  name: "extend",
  summary: "give narrow speech its missing high frequencies, as <name>_output.wav",
  arguments: { "<path...>": "files, or folders searched in depth" },
  needs: ["output"],
  examples: ["calls/ -o wide/", "talk.wav -o full.wav --rate 48000"],
  async run(paths, options, terminal) {
    const { extendEach } = await import("../../commands/extend.js");
    await terminal.each(extendEach(paths, options), ({ file, output, bandEnd, extended, sampleRate }) => {
      const done = extended
        ? `with highs from ${bandEnd} Hz on`
        : `as it was, since it lacks nothing at a rate of ${sampleRate} Hz`;
      return `${file}: wrote ${output}, ${done}`;
    });
  },
};
