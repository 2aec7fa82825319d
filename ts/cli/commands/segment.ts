import type { Command } from "../command";

export const segmentCommand: Command<"segment"> = {
  name: "segment",
  summary: "find the speech in long recordings, and with -o cut them at pauses",
  arguments: { "<path...>": "files, or folders searched in depth" },
  examples: ["interview.flac -o pieces/ --length 30"],
  async run(paths, options, terminal) {
    const { segmentEach } = await import("../../commands/segment.js");
    await terminal.each(segmentEach(paths, options), ({ file, seconds, speech, snr, pieces }) => {
      const spoken = speech.reduce((sum, { start, end }) => sum + end - start, 0);
      return `${file}: ${spoken.toFixed(1)} s of speech in ${seconds.toFixed(1)} s, ${snr === null ? "SNR unknown" : `SNR ${snr} dB`}, ${pieces.length} piece(s)`;
    });
  },
};
