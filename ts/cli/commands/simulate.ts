import { type Command, describeAngles } from "../command";

export const simulateCommand: Command<"simulate"> = {
  name: "simulate",
  summary: "make labelled scenes and a calibration set from impulse responses",
  arguments: { "<responses>": "a SOFA file, a .npy of impulse responses, or a folder with a file for each angle" },
  needs: ["output"],
  examples: [
    "head.sofa --speech speech/ --noise noise/ --snr 5:20 -o scenes/",
    "responses.npy --angles 0:360:1 --talkers 2 --rt60 0.2:0.6 -o scenes/",
  ],
  async run([responses], options, terminal) {
    const { simulate } = await import("../../commands/simulate.js");
    const result = await simulate(responses!, options);
    await terminal.result(
      result,
      () =>
        `Wrote ${result.clips} scenes at ${result.sampleRate} Hz to ${result.output}, and a calibration set of ${describeAngles(result.angles)}.`,
    );
  },
};
