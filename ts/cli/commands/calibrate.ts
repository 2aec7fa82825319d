import { type Command, describeAngles } from "../command";

export const calibrateCommand: Command<"calibrate"> = {
  name: "calibrate",
  summary: "measure a device, and say whether it is any good",
  arguments: {
    "<recordings>":
      "angle_* folders of noise, sweeps, speech or impulse responses; a SOFA file; or a .npy of impulse responses",
  },
  needs: ["output"],
  examples: [
    "recorded/ --reference source/ -o tf.npz",
    "head.sofa --ear right -o tf.npz",
    "responses.npy --angles 0:360:1 --sample-rate 16000 -o tf.npz",
  ],
  async run([recordings], options, terminal) {
    const [{ calibrate }, { describeSelfTest }] = await Promise.all([
      import("../../calibrate/index.js"),
      import("../../calibrate/report.js"),
    ]);
    const { angles, sampleRate, report } = await calibrate(recordings!, options);
    await terminal.result({ output: options.output, angles, sampleRate, report }, () => [
      `Wrote ${options.output}: ${describeAngles(angles)}, from ${report.played === "impulse" ? "impulse responses" : report.played}.`,
      ...(report.selfTest ? describeSelfTest(report.selfTest) : []),
    ]);
  },
};
