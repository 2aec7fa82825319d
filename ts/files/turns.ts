// The formats in which other programs read who spoke when.
import { parse } from "node:path";
import type { Diarization } from "../core/results";
import { csv } from "./csv";

/** NIST's Rich Transcription Time Marked format. Its fields are split at spaces, and some readers heed quotes. */
export function rttm(name: string, turns: Diarization["turns"]): string {
  const recording = parse(name).name.replace(/[\s"\p{Cc}]/gu, "_");
  const line = ({ start, end, id }: Diarization["turns"][number]): string =>
    `SPEAKER ${recording} 1 ${start.toFixed(3)} ${(end - start).toFixed(3)} <NA> <NA> ${id} <NA> <NA>\n`;
  return turns.map(line).join("");
}

export function turnsTable(results: readonly Diarization[]): string {
  const rows = results.flatMap(({ file, turns }) =>
    turns.map(({ start, end, id, angle }) => [file, start, end, id, angle]),
  );
  return csv([["file", "start", "end", "id", "angle"], ...rows]);
}

export function wholeDegrees(angle: number): string {
  return `${Math.round(angle) % 360}°`;
}

/** One line of an Audacity label track. */
export function audacityLabel(start: number, end: number, text: string): string {
  return `${start.toFixed(6)}\t${end.toFixed(6)}\t${text}\n`;
}

export function turnLabels(turns: Diarization["turns"]): string {
  const where = (angle: number | null): string => (angle === null ? "" : ` at ${wholeDegrees(angle)}`);
  return turns.map(({ start, end, id, angle }) => audacityLabel(start, end, `speaker ${id}${where(angle)}`)).join("");
}
