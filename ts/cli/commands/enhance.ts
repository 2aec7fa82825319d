import { UsageError } from "../../core/errors";
import { native } from "../../core/native";
import { required } from "../../options/check";
import type { Options } from "../../options/groups";
import type { Command } from "../command";
import type { Terminal } from "../terminal";

/** 16-bit mono comes out: as WAV if WAV came in, else raw. */
async function enhanceStandardInput(
  { output = "-", ...options }: Options<"enhance">,
  terminal: Terminal,
): Promise<void> {
  if (output !== "-" || terminal.json)
    throw new UsageError("A stream goes to standard output, so - takes neither a folder to write to nor --json");
  if (process.stdout.isTTY) throw new UsageError("Standard output is a terminal; send the audio to a file or a pipe");
  const { enhanceBlocks } = await import("../../commands/enhance/index.js");
  let started = false;
  for await (const { samples, sampleRate, raw } of enhanceBlocks(process.stdin, options)) {
    if (!started && !raw) await terminal.write(native().streamHeader(sampleRate));
    started = true;
    if (samples.length > 0) await terminal.write(native().toPcm16(samples));
  }
}

export const enhanceCommand: Command<"enhance"> = {
  name: "enhance",
  summary: "write speech with less noise, as <name>_output.wav",
  arguments: {
    "<path...>": "files, or folders searched in depth; or - to stream from standard input to standard output",
  },
  examples: ["noisy/ -o clean/ --loudness -30", "- < noisy.wav > clean.wav", "array.wav --channel all -o clean/"],
  async run(paths, options, terminal) {
    if (paths.length === 1 && paths[0] === "-") return enhanceStandardInput(options, terminal);
    if (required(options, "output") === "-")
      throw new UsageError("To stream to standard output, read from standard input: enhance - < FILE");
    const { enhanceEach } = await import("../../commands/enhance/index.js");
    await terminal.each(enhanceEach(paths, options), ({ file, output }) => `${file}: wrote ${output}`);
  },
};
