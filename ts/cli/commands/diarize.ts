import type { Diarization } from "../../core/results";
import { type Command, describeDirection } from "../command";

function describe({ file, speakers, turns, output }: Diarization): string[] {
  const spoken = speakers.reduce((sum, { seconds }) => sum + seconds, 0);
  const people = speakers.map(({ id, angle, elevation, confidence, seconds }) => {
    const where =
      angle === null ? "" : ` at ${describeDirection({ angle, elevation })} (confidence ${confidence!.toFixed(2)})`;
    return `  speaker ${id}${where}: ${seconds.toFixed(1)} s, ${Math.round((100 * seconds) / spoken)}% of the talking`;
  });
  const rows = turns.map(
    ({ start, end, id, angle }) =>
      `  ${start.toFixed(2)}\t${end.toFixed(2)}\tspeaker ${id}${angle === null ? "" : `\t${angle.toFixed(1)}°`}`,
  );
  const found = speakers.length > 0 ? `${speakers.length} speaker(s) in ${turns.length} turn(s)` : "no speech";
  return [`${file}: ${found}${output ? `, written to ${output}` : ""}`, ...people, ...(output ? [] : rows)];
}

export const diarizeCommand: Command<"diarize"> = {
  name: "diarize",
  summary: "tell who spoke when, and with -o write it as RTTM",
  arguments: { "<path...>": "files, or folders searched in depth" },
  examples: ["meeting.wav --tf tf.npz -o turns/ --plot turns.png", "call.mp3 --sources 2 --json"],
  async run(paths, options, terminal) {
    const { diarizeEach } = await import("../../commands/diarize/index.js");
    await terminal.each(diarizeEach(paths, options), describe);
  },
};
