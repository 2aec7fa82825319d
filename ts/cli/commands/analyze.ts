import { type Command, describeAngles } from "../command";

export const analyzeCommand: Command<"analyze"> = {
  name: "analyze",
  summary: "say how well a device's directions differ, and which angles differ most",
  arguments: { "<tf>": "a calibration" },
  examples: ["tf.npz --subset 8 --plot correlations.png"],
  async run([file], options, terminal) {
    const [{ analyze }, { mean }] = await Promise.all([
      import("../../commands/analyze.js"),
      import("../../core/statistics.js"),
    ]);
    const { angles, meanCorrelation, maxCorrelation, conditionNumber, rangePerFrequency, subset } = await analyze(
      file!,
      options,
    );
    const meanRangeDb = mean(rangePerFrequency);
    await terminal.result(
      { file, angles, meanCorrelation, maxCorrelation, conditionNumber, meanRangeDb, subset },
      () => [
        `${file}: ${describeAngles(angles)}.`,
        `Correlation between directions: mean ${meanCorrelation.toFixed(3)}, largest ${maxCorrelation.toFixed(3)}. Condition number ${conditionNumber.toPrecision(3)}.`,
        `At one frequency, the loudest direction is on average ${meanRangeDb.toFixed(1)} dB above the faintest.`,
        ...(subset
          ? [
              `The ${subset.angles.length} that differ most: ${subset.angles.join("°, ")}° (the closest two by ${subset.closestPairDb} dB).`,
            ]
          : []),
      ],
    );
  },
};
