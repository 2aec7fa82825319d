import type { Quality } from "../../commands/quality";
import type { Command } from "../command";

function describe({ file, stoi, siSdr, mos, reason, sig, bak, ovrl, activeLevel, speechActivity }: Quality): string {
  const parts = [
    reason ?? `STOI ${stoi!.toFixed(2)}, SI-SDR ${siSdr!.toFixed(1)} dB`,
    typeof mos === "number" && `MOS ${mos.toFixed(2)}`,
    ovrl !== undefined && `SIG ${sig!.toFixed(2)}, BAK ${bak!.toFixed(2)}, OVRL ${ovrl.toFixed(2)}`,
    activeLevel !== null && `active ${Math.round(100 * speechActivity)}% of the time, at ${activeLevel.toFixed(1)} dB`,
  ];
  return `${file}: ${parts.filter(Boolean).join("; ")}`;
}

export const qualityCommand: Command<"quality"> = {
  name: "quality",
  summary: "estimate STOI and SI-SDR with no clean reference, and measure the active speech level",
  arguments: { "<path...>": "files, folders searched in depth, or text files that name one on each line" },
  examples: ["talk.wav", "enhanced/ --csv quality.csv", "enhanced/ --model sig_bak_ovr.onnx"],
  async run(paths, options, terminal) {
    const { qualityEach } = await import("../../commands/quality/index.js");
    await terminal.each(qualityEach(paths, options), describe);
  },
};
