import { durationOf } from "../../core/wording";
import { type Command, describeAngles } from "../command";

export const signalCommand: Command<"signal"> = {
  name: "signal",
  summary: "write the sound to play while the device is turned, for a calibration in one take",
  arguments: {},
  needs: ["output"],
  examples: ["-o signal.wav --dial dial.svg", "-o front.wav --arc -90:90 --step 5 --turn-seconds 4"],
  async run(_, options, terminal) {
    const { signal } = await import("../../commands/signal.js");
    const result = await signal(options);
    const { output, steps, seconds } = result;
    await terminal.result(result, () => [
      `Wrote ${output}: ${describeAngles(steps.map(({ angle }) => angle))}, in ${durationOf(seconds)}.`,
      ...(options.dial ? [`Wrote ${options.dial}: print it at 100%, on A4 or Letter.`] : []),
      "",
      "1. Put the device on its table, 1 m or more from walls.",
      "2. Put the loudspeaker 1 m away: 35 cm above the table for seated talkers, 60 cm for standing ones.",
      `3. Face the device's ${steps[0]!.angle}° mark to it. Start recording, then play the file, as loud as a raised voice.`,
      "4. At each chime, turn the device clockwise by one step. Hands off at the tick.",
      `   The chimes climb in pitch${steps.length < 8 ? "" : "; two, three and four of them open the later quarters"}. A falling run ends the round.`,
      `5. nmf-localizer calibrate take.wav --reference ${output} -o tf.npz`,
    ]);
  },
};
