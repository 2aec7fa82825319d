import type { Command } from "../command";

export const reconstructCommand: Command<"reconstruct"> = {
  name: "reconstruct",
  summary: "rebuild a recording from a dictionary, and give the error",
  arguments: { "<file>": "a recording" },
  examples: ["talk.wav --usm usm.npz -o rebuilt.wav", "talk.wav --griffin-lim 50 -o rebuilt.wav"],
  async run([path], options, terminal) {
    const { reconstruct } = await import("../../commands/reconstruct.js");
    const { file, relativeError, divergence, snr, output } = await reconstruct(path!, options);
    await terminal.result(
      { file, relativeError, divergence, snr, output },
      () =>
        `${file}: relative error ${relativeError}, divergence ${divergence}, SNR ${snr} dB${output ? `; wrote ${output}` : ""}`,
    );
  },
};
