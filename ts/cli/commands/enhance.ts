import { fstatSync, ftruncateSync, writeSync } from "node:fs";
import { clippingWarning } from "../../audio/sink";
import type { AudioStream } from "../../core/data";
import { UsageError } from "../../core/errors";
import { native } from "../../core/native";
import { warn } from "../../core/task";
import { required } from "../../options/check";
import type { Options } from "../../options/groups";
import type { Command } from "../command";
import type { Terminal } from "../terminal";

/** Puts the true lengths in, if standard output is a file that holds just what was written. */
function mendHeader(header: Uint8Array, written: number): void {
  const stats = fstatSync(1);
  if (!stats.isFile() || stats.size !== written) return;
  writeSync(1, header, 0, header.length, 0);
  // A file that was opened for appending takes every write at its end.
  if (fstatSync(1).size > written) ftruncateSync(1, written);
}

/** WAV comes out, unless raw samples came in. With no stream, it is of the sound card. */
async function enhanceToStandardOutput(
  stream: AudioStream | undefined,
  { output = "-", bits = 16, ...options }: Options<"enhance">,
  terminal: Terminal,
): Promise<void> {
  if (output !== "-" || terminal.json)
    throw new UsageError("A stream goes to standard output, so it takes neither a folder to write to nor --json");
  if (process.stdout.isTTY)
    throw new UsageError("Standard output is a terminal; send the audio to a file, a pipe or --output-device");
  const { enhanceBlocks } = await import("../../commands/enhance/index.js");
  let [rate, count, bytes, clipped] = [undefined as number | undefined, 1, 0, false];
  try {
    for await (const { samples, sampleRate, channels, raw } of enhanceBlocks(stream, options)) {
      if (rate === undefined && !raw)
        await terminal.write(native().streamHeader((rate = sampleRate), (count = channels), bits));
      if (samples.length === 0) continue;
      const peak = native().peak(samples);
      if (peak > 1 && bits < 32 && !clipped) warn(options, clippingWarning("The output", peak, bits));
      clipped ||= peak > 1;
      await terminal.write(native().toBytes(samples, bits));
      bytes += (samples.length * bits) / 8;
    }
  } finally {
    const header = rate === undefined ? undefined : native().streamHeader(rate, count, bits, bytes);
    if (header) mendHeader(header, header.length + bytes);
  }
}

export const enhanceCommand: Command<"enhance"> = {
  name: "enhance",
  summary: "write speech with less noise, as <name>_output.wav",
  arguments: {
    "[path...]":
      "files, or folders searched in depth; or - to stream from standard input to standard output. With --input-device, none",
  },
  examples: [
    "noisy/ -o clean/ --loudness -30",
    "- < noisy.wav > clean.wav",
    "array.wav --channel all -o clean/",
    "call.wav --channel each -o clean/",
    "--input-device default --output-device default",
  ],
  async run(paths, options, terminal) {
    if (paths.length === 0 || (paths.length === 1 && paths[0] === "-")) {
      const stream = paths.length > 0 ? process.stdin : undefined;
      if (!stream && !options.inputDevice) throw new UsageError("Give a path, - or --input-device");
      if (!options.outputDevice) return enhanceToStandardOutput(stream, options, terminal);
      const { enhanceBlocks } = await import("../../commands/enhance/index.js");
      for await (const _ of enhanceBlocks(stream, options));
      return;
    }
    if (options.outputDevice)
      throw new UsageError("--output-device plays a stream: enhance - --output-device NAME < FILE");
    if (required(options, "output") === "-")
      throw new UsageError("To stream to standard output, read from standard input: enhance - < FILE");
    const { enhanceEach } = await import("../../commands/enhance/index.js");
    await terminal.each(enhanceEach(paths, options), ({ file, output }) => `${file}: wrote ${output}`);
  },
};
