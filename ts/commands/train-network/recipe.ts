// What decides each step of a run, as the addon takes it.
import { UsageError } from "../../core/errors";
import type { Context } from "../../core/task";
import { readDocument } from "../../files/config";
import { modelPath } from "../../models/shipped";
import { warnUnused } from "../../options/check";
import { type Network, tidied } from "../../options/networks";
import { type Settings, withDefaults } from "../../options/schema";
import { HIGHS, QUALITY_ESTIMATOR, PRESETS, USUAL_LOSS } from "./presets";

export type NetworkTask = "denoise" | "quality" | "extend";

interface Usual {
  outputs: readonly Network["output"][];
  shipped: string;
  snr: [number, number];
}

export const TASKS: Record<NetworkTask, Usual> = {
  denoise: { outputs: ["mask", "filter", "waveform", "gate"], shipped: "denoiser", snr: [-5, 18] },
  quality: { outputs: ["quality", "rating"], shipped: "quality", snr: [-8, 30] },
  extend: { outputs: ["highs"], shipped: "highs", snr: [10, 40] },
};

/** A trained model needs smaller steps, and is meant to learn the very noise that it is given. */
const FRESH = { learningRate: 4e-3, variety: 1 };
const TUNED = { learningRate: 3e-3, variety: 0.2 };
/** A listening test is small, and soon learned by heart. */
const RATED = { ...TUNED, learningRate: 1e-3 };

export async function networkOf(task: NetworkTask, settings: Settings & Context): Promise<Network> {
  const { network, preset } = withDefaults(settings);
  if (network !== undefined || task !== "denoise")
    warnUnused(settings, ["preset"], network ? "beside network" : `on the task ${task}`);
  if (network === undefined) return { denoise: PRESETS[preset], quality: QUALITY_ESTIMATOR, extend: HIGHS }[task];
  return tidied(typeof network === "string" ? await readDocument(network, UsageError) : network);
}

/** A quality estimator whose last layer gives one estimate. It starts as that of STOI. */
export function forRatings(network: Network): Network {
  if (network?.output !== "quality" || !Array.isArray(network.layers)) return network;
  return {
    ...network,
    output: "rating",
    layers: [...network.layers.slice(0, -1), { ...network.layers.at(-1), units: 2 }],
  };
}

export function recipeOf(task: NetworkTask, network: Network, isTuned: boolean, settings: Settings & Context) {
  const [{ outputs }, isGate] = [TASKS[task], network?.output === "gate"];
  const usual = !isTuned ? FRESH : network?.output === "rating" ? RATED : TUNED;
  const { loss = USUAL_LOSS, noiseWeight, shapeWeight, seconds, batch, inputNoise, seed } = withDefaults(settings);
  if (!outputs.includes(network?.output))
    throw new UsageError(`A network for ${task} has the output ${outputs.join(" or ")}`);
  if (isGate || task !== "denoise") warnUnused(settings, ["loss"], "except on a network that cleans");
  if (!loss.components) warnUnused(settings, ["noiseWeight", "shapeWeight"], "without the components loss");
  if (noiseWeight + shapeWeight > 1) throw new UsageError("noiseWeight and shapeWeight must sum to 1 or less");
  if (seconds > 30) throw new UsageError("seconds must be 30 or less for training");
  const snr = [settings.trainingSnr ?? (isGate ? [-5, 25] : TASKS[task].snr)].flat();
  return {
    network,
    loss: { weights: loss, shares: [noiseWeight, shapeWeight] },
    mixing: {
      snr: [snr[0], snr.at(-1)],
      variety: settings.variety ?? usual.variety,
      ...(isGate ? { cleanShare: 0.35, onsetShare: 0.6 } : { cleanShare: 0.04, onsetShare: 0.05 }),
    },
    learningRate: settings.learningRate ?? usual.learningRate,
    seconds,
    batch,
    inputNoise,
    seed,
  };
}

/** The denoiser whose output a quality estimator learns to rate. */
export function helpersOf({ output }: Network): { denoiser?: string } {
  return output === "quality" ? { denoiser: modelPath("denoiser") } : {};
}
