import { type Command, describeSources } from "../command";

export const demoCommand: Command<"demo"> = {
  name: "demo",
  summary: "run the whole job on a simulated device and synthesised voices",
  arguments: {},
  examples: [""],
  async run(_, options, terminal) {
    const [{ demo }, { describeSelfTest }] = await Promise.all([
      import("../../commands/demo.js"),
      import("../../commands/calibrate/report.js"),
    ]);
    const result = await demo(options);
    await terminal.result(result, () => [
      `Calibrated a simulated body at ${result.calibratedAngles} angles.`,
      ...(result.report.selfTest ? describeSelfTest(result.report.selfTest).slice(0, 1) : []),
      ...result.examples.map(
        ({ angles, sources }) =>
          `${angles.length > 1 ? "Talkers" : "A talker"} at ${angles.join("° and ")}°: found ${describeSources(sources)}`,
      ),
      `${result.accuracy}% of ${result.clips} clips within 10°; median error ${result.medianError}°.`,
    ]);
  },
};
