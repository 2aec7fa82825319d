import type { Command } from "../command";

export const trainCommand: Command<"train"> = {
  name: "train",
  summary: "learn a speech dictionary",
  arguments: { "<speech...>": "a folder with a folder or a file for each speaker; or several of those" },
  needs: ["output"],
  examples: ["speech/ -o usm.npz", "speech/ --solver penalized --n-atoms-per-speaker 10 --n-speakers 50 -o usm.npz"],
  async run(paths, options, terminal) {
    const { train } = await import("../../commands/train.js");
    const { W, training } = await train(paths.length === 1 ? paths[0]! : paths, options);
    const { losses, converged, files, beta, errors = [] } = training!;
    await terminal.result({ output: options.output, atoms: W.shape[1], bins: W.shape[0], training }, () => [
      ...errors.map(
        (tried) => `beta ${tried.beta} rebuilds the speech with a relative error of ${tried.relativeError}.`,
      ),
      `Wrote ${options.output}: ${W.shape[1]} atoms of ${W.shape[0]} bins from ${files} file(s), at beta ${beta}.`,
      `Divergence ${losses.at(-1)} after ${losses.length} passes${converged ? "" : "; still falling, so a higher --usm-max-iter would fit closer"}.`,
    ]);
  },
};
