import { wrapped } from "../../core/angles";
import { UsageError } from "../../core/errors";
import type { TrackLine } from "../../core/results";
import { odasWriter } from "../../files/odas";
import { type Command, describeScores, describeSources } from "../command";

const COMPASS_CELLS = 36;

/** The circle unrolled from 0°, with a talker shown by the last digit of their id. */
function compass({ end, sources }: TrackLine): string {
  const cells = Array.from({ length: COMPASS_CELLS }, (_, cell): string =>
    cell % (COMPASS_CELLS / 4) === 0 ? "┼" : "·",
  );
  for (const { angle, id } of sources) cells[Math.floor((wrapped(angle) * COMPASS_CELLS) / 360)] = String(id % 10);
  const angles = sources
    .map(({ angle, confidence }) => `${angle.toFixed(0)}° ${(100 * confidence).toFixed(0)}%`)
    .join("  ");
  return `${end.toFixed(2).padStart(8)} s  0° ${cells.join("")} 360°  ${angles}`;
}

export const trackCommand: Command<"track"> = {
  name: "track",
  summary: "follow talkers over time, in a file or live",
  arguments: {
    "[file...]":
      "a recording; a mono file for each of its channels, in order; or - for WAV or raw PCM on standard input. With --input-device, none",
  },
  needs: ["tf"],
  examples: [
    "meeting.wav --tf tf.npz --plot angles.png --labels labels.txt",
    "- --tf tf.npz --json < live.wav",
    "--input-device default --tf tf.npz --format odas",
  ],
  async run(files, { format, ...options }, terminal) {
    const { track } = await import("../../commands/track/index.js");
    const [file] = files;
    const input = files.length > 1 ? { files } : file === "-" ? process.stdin : file;
    const isStream = file === "-" || file === undefined;
    const odas = format && odasWriter(Number(options.sources) || 0);
    if (odas && options.scores) throw new UsageError("ODAS's format has no place for scores");
    const live = process.stdout.isTTY && !terminal.json && !odas && isStream && !options.scores;
    terminal.hasWorkLeft = !isStream && [options.csv, options.labels, options.plot].some(Boolean);
    try {
      for await (const line of track(input, options)) {
        if (odas) await terminal.write(odas(line));
        else if (live) terminal.live(compass(line));
        else
          await terminal.result(line, () =>
            process.stdout.isTTY && !options.scores
              ? compass(line)
              : [
                  `${line.start.toFixed(2)}\t${line.end.toFixed(2)}\t${describeSources(line.sources)}`,
                  ...describeScores(line.scores),
                ],
          );
      }
    } finally {
      if (live) process.stdout.write("\n");
    }
  },
};
