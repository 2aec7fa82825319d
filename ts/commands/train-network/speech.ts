// The tasks that learn from clips of speech.
import { UsageError } from "../../core/errors";
import type { Context } from "../../core/task";
import { readDocument } from "../../files/config";
import { readStored } from "../../files/stored";
import { modelPath } from "../../models/shipped";
import { warnUnused } from "../../options/check";
import { SEQUENCE_TRAINING } from "../../options/groups";
import { type Loss, type Network, tidied } from "../../options/networks";
import { type Settings, withDefaults } from "../../options/schema";
import { findCorpus, pathsOf, type SpeechTask } from "./corpus";
import { networkIn } from "./files";
import type { Job } from "./job";
import { HIGHS, PRESETS, QUALITY_ESTIMATOR, SEPARATION_LOSS, SEPARATOR, USUAL_LOSS } from "./presets";

/** Of what `crates/speech_models` computes. */
const FEATURES = { version: 1, sampleRate: 16_000 };

interface Usual {
  outputs: readonly Network["output"][];
  shipped: string;
  snr: [number, number];
  loss?: Loss;
}

const TASKS: Record<SpeechTask, Usual> = {
  denoise: {
    outputs: ["mask", "filter", "complex", "waveform", "gate"],
    shipped: "denoiser",
    snr: [-5, 18],
    loss: USUAL_LOSS,
  },
  separate: { outputs: ["talkers"], shipped: "separator", snr: [10, 35], loss: SEPARATION_LOSS },
  quality: { outputs: ["quality", "rating"], shipped: "quality", snr: [-8, 30] },
  extend: { outputs: ["highs"], shipped: "highs", snr: [10, 40] },
};

/** A trained model needs smaller steps, and is meant to learn the very noise that it is given. */
const FRESH = { learningRate: 4e-3, variety: 1 };
const TUNED = { learningRate: 3e-3, variety: 0.2 };
/** A listening test is small, and soon learned by heart. */
const RATED = { ...TUNED, learningRate: 1e-3 };

async function networkOf(task: SpeechTask, settings: Settings & Context): Promise<Network> {
  const { network, preset } = withDefaults(settings);
  if (network !== undefined || task !== "denoise")
    warnUnused(settings, ["preset"], network ? "beside network" : `on the task ${task}`);
  if (network === undefined)
    return { denoise: PRESETS[preset], separate: SEPARATOR, quality: QUALITY_ESTIMATOR, extend: HIGHS }[task];
  return tidied<Network>(typeof network === "string" ? await readDocument(network, UsageError) : network);
}

/** A quality estimator whose last layer gives one estimate. It starts as that of STOI. */
function forRatings(network: Network): Network {
  if (network?.output !== "quality" || !Array.isArray(network.layers)) return network;
  return {
    ...network,
    output: "rating",
    layers: [...network.layers.slice(0, -1), { ...network.layers.at(-1), units: 2 }],
  };
}

function recipeOf(task: SpeechTask, network: Network, isTuned: boolean, settings: Settings & Context) {
  const [{ outputs }, isGate] = [TASKS[task], network?.output === "gate"];
  const usual = !isTuned ? FRESH : network?.output === "rating" ? RATED : TUNED;
  const {
    loss = TASKS[task].loss ?? USUAL_LOSS,
    noiseWeight,
    shapeWeight,
    seconds,
    dereverb,
    batch,
    inputNoise,
    seed,
  } = withDefaults(settings);
  if (!outputs.includes(network?.output))
    throw new UsageError(`A network for ${task} has the output ${outputs.join(" or ")}`);
  if (isGate || !TASKS[task].loss) warnUnused(settings, ["loss"], "except on a network that cleans or separates");
  if (isGate || task !== "denoise") warnUnused(settings, ["dereverb"], "except on a network that cleans");
  else if (dereverb && !(settings.rooms && settings.trainingSpeech))
    throw new UsageError("dereverb needs --rooms, beside --speech and --noise");
  if (!loss.components) warnUnused(settings, ["noiseWeight", "shapeWeight"], "without the components loss");
  if (noiseWeight + shapeWeight > 1) throw new UsageError("noiseWeight and shapeWeight must sum to 1 or less");
  if (seconds > 30) throw new UsageError("seconds must be 30 or less for training");
  const snr = [settings.trainingSnr ?? (isGate ? [-5, 25] : TASKS[task].snr)].flat();
  return {
    loss: { weights: loss, shares: [noiseWeight, shapeWeight] },
    mixing: {
      snr: [snr[0], snr.at(-1)],
      variety: settings.variety ?? usual.variety,
      ...(isGate ? { cleanShare: 0.35, onsetShare: 0.6 } : { cleanShare: 0.04, onsetShare: 0.05 }),
      ...(dereverb && task === "denoise" && !isGate && { dereverb }),
    },
    learningRate: settings.learningRate ?? usual.learningRate,
    seconds,
    batch,
    inputNoise,
    seed,
  };
}

export async function speechJob(task: SpeechTask, settings: Settings & Context): Promise<Job> {
  warnUnused(settings, SEQUENCE_TRAINING, `on the task ${task}`);
  const { scales, ...corpus } = await findCorpus(task, settings);
  // Listening tests are too small to learn from alone.
  const asked = settings.from ?? (scales && !settings.network ? "shipped" : undefined);
  const from = asked === "shipped" ? modelPath(TASKS[task].shipped) : asked;
  const start = from === undefined ? undefined : { path: from, stored: await readStored(from, settings) };
  if (start) warnUnused(settings, ["preset", "network"], "beside from, whose model has its own layers");
  const layers = start ? networkIn<Network>(start.path, start.stored, task) : await networkOf(task, settings);
  const network = scales ? forRatings(layers) : layers;
  const recipe = recipeOf(task, network, start !== undefined, settings);
  if (!scales && network.output === "rating") throw new UsageError("A network of ratings is trained on tables of them");
  // A quality estimator learns to rate the denoiser's output too.
  const denoiser = network.output === "quality" ? modelPath("denoiser") : undefined;
  return {
    model: { task: network.output === "gate" ? "gate" : task, features: FEATURES, network },
    data: { speech: { network, ...recipe, ...corpus, denoiser } },
    recipe,
    inputs: pathsOf(corpus),
    start,
    scales,
  };
}
