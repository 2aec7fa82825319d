import type { Measures } from "../../commands/score";
import type { Command } from "../command";

const COLUMNS: Record<keyof Measures, [heading: string, digits: number]> = {
  siSdr: ["SI-SDR", 2],
  snr: ["SNR", 2],
  segmentalSnr: ["segSNR", 2],
  stoi: ["STOI", 3],
  estoi: ["ESTOI", 3],
  logSpectralDistance: ["LSD", 2],
  lufs: ["LUFS", 1],
};

function row(cell: (name: keyof Measures) => string, label: string): string {
  return `${(Object.keys(COLUMNS) as (keyof Measures)[]).map((name) => cell(name).padStart(8)).join("")}  ${label}`;
}

function rows({ gain, ...measures }: Measures & { gain?: Measures }, label: string): string[] {
  const line = (values: Measures, text: string): string =>
    row((name) => values[name]?.toFixed(COLUMNS[name][1]) ?? "-", text);
  return gain ? [line(measures, label), line(gain, "  gain")] : [line(measures, label)];
}

export const scoreCommand: Command<"score"> = {
  name: "score",
  summary:
    "measure estimates against clean references: SI-SDR, SNR, STOI, ESTOI, LSD, LUFS (no PESQ, whose licence is not free)",
  arguments: {
    "<reference>": "the clean file, or a folder",
    "<estimate>": "the processed file, or a folder with the same names",
  },
  examples: ["clean.wav enhanced.wav", "clean/ enhanced/ --noisy noisy/ --chime results.csv"],
  async run([reference, estimate], options, terminal) {
    const { score } = await import("../../commands/score.js");
    const { files, mean } = await score(reference!, estimate!, options);
    if (!terminal.json) await terminal.write(`${row((name) => COLUMNS[name][0], "file")}\n`);
    await terminal.each(files, (scored) => rows(scored, scored.file));
    const scored = files.filter((file) => !("error" in file)).length;
    if (files.length > 1 && scored > 0)
      await terminal.result({ files: scored, mean }, () => rows(mean, `mean of ${scored}`));
  },
};
