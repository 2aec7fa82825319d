import type { Command } from "../command";

export const predictCommand: Command<"predict"> = {
  name: "predict",
  summary: "run a network of train-network sequence on a NetCDF file",
  arguments: { "<file>": "sequences of features, in CURRENNT's layout" },
  needs: ["model"],
  examples: ["B.nc --model model.npz -o out.csv"],
  async run([file], options, terminal) {
    const { predict } = await import("../../commands/predict.js");
    const result = await predict(file!, options);
    const { sequences, accuracy, rmse, output } = result;
    const facts = [
      `${file}: ${sequences} sequence(s)`,
      accuracy !== undefined && `${accuracy}% of the frames right`,
      rmse !== undefined && `RMSE ${rmse}`,
    ];
    await terminal.result(result, () => [facts.filter(Boolean).join(", "), ...(output ? [`Wrote ${output}.`] : [])]);
  },
};
