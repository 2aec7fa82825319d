import type { Inspection } from "../../commands/inspect";
import { DataError } from "../../core/errors";
import { type Command, describeAngles } from "../command";

function describe(found: Inspection): string {
  if (found.kind === "audio")
    return `audio, ${found.channels} channel(s), ${found.frames} frames (${found.seconds.toFixed(3)} s), RMS ${found.rms.toPrecision(3)}`;
  if (found.kind === "impulseResponses")
    return `impulse responses of ${found.taps} taps, ${describeAngles(found.angles)} in the horizontal plane`;
  if (found.kind === "network") {
    const { task, weights, productsPerSecond, productsPerFrame, trainedOn } = found;
    const facts = [
      `a network for the task ${task}, ${weights} weights`,
      productsPerSecond && `${(productsPerSecond / 1e6).toFixed(1)} million products a second`,
      productsPerFrame && `${productsPerFrame} products a frame`,
      trainedOn && `trained on ${trainedOn.join(", ")}`,
    ];
    return facts.filter(Boolean).join(", ");
  }
  const bins = `${found.bins} bins from ${found.band[0]} to ${found.band[1]} Hz`;
  return found.kind === "dictionary"
    ? `a dictionary, ${found.atoms} atoms, ${bins}`
    : `transfer functions, ${found.channels ? `${found.channels.length} microphones, ` : ""}${describeAngles(found.angles, found.elevations)}, ${bins}`;
}

export const inspectCommand: Command<"inspect"> = {
  name: "inspect",
  summary: "say what a file holds",
  arguments: { "<file...>": "audio, a calibration, a dictionary, a network or a SOFA file" },
  examples: ["talk.wav", "tf.npz --json"],
  async run(files, options, terminal) {
    const { inspect } = await import("../../commands/inspect.js");
    for (const file of files) {
      try {
        const found = await inspect(file, options);
        await terminal.result(
          found,
          () => `${file}: ${describe(found)}${found.sampleRate ? `, at ${found.sampleRate} Hz` : ""}`,
        );
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        await terminal.failure({ file, error: error.message });
      }
    }
  },
};
