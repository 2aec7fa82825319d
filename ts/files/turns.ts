// The formats in which other programs read who spoke when. The page bundles this file, so it needs nothing of Node.
import type { Diarization } from "../core/results";
import { csv } from "./csv";

/** NIST's Rich Transcription Time Marked format. Its fields are split at spaces, and some readers heed quotes. */
export function rttm(recording: string, turns: Diarization["turns"], nameOf?: (id: number) => string): string {
  const field = (text: string): string => text.replace(/[\s"\p{Cc}]/gu, "_") || "_";
  const line = ({ start, end, id }: Diarization["turns"][number]): string =>
    `SPEAKER ${field(recording)} 1 ${start.toFixed(3)} ${(end - start).toFixed(3)} <NA> <NA> ${field(nameOf?.(id) || String(id))} <NA> <NA>\n`;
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
