import { plain } from "../audio/inputs";
import { writeWav } from "../audio/sink";
import { nameOf, readingWarnings, sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput, Input, Matrix } from "../core/data";
import { UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { rounded } from "../core/statistics";
import { type Context, perform, Task, warn } from "../core/task";
import { Outputs } from "../files/output";
import { atomsOf, resolveDictionary } from "../models/dictionary";
import { shippedDictionary } from "../models/shipped";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";
import { transformOf } from "../options/transform";

export interface Reconstruction {
  file: string;
  /** `|Y - WX| / |Y|` over the dictionary's band, in Frobenius norms. */
  relativeError: number;
  /** The mean β-divergence of an element, for the signal at unit power. */
  divergence: number;
  /** Of the waveform, in dB. It means little with Griffin-Lim, whose phase is another. */
  snr: number;
  /** Magnitudes, bins × frames. */
  spectrogram: Matrix;
  freqs: number[];
  /** At the dictionary's rate, and silent outside its band. */
  samples: Float32Array;
  sampleRate: number;
  output?: string;
}

export async function rebuild(audio: AudioInput, settings: Settings & Context): Promise<Native.Rebuilt> {
  const dictionary = await (settings.usm
    ? resolveDictionary(settings.usm, settings)
    : shippedDictionary("frames-1024", settings));
  const { beta, usmSparsityWeight, usmMaxIter, seed, griffinLim } = withDefaults({
    beta: dictionary.training?.beta,
    ...settings,
  });
  const transform = transformOf({ ...settings, sampleRate: dictionary.sampleRate }, dictionary.nFft);
  const learning = { atoms: 0, beta, sparsity: usmSparsityWeight, iterations: usmMaxIter, tolerance: 0, seed };
  return perform(settings, (job) =>
    native().reconstruct(job, sourceOf(audio, settings), atomsOf(dictionary), transform, learning, griffinLim),
  );
}

/** A recording as a dictionary can rebuild it: the spectrogram, the audio and the error. */
export async function reconstruct(input: Input, options?: Options<"reconstruct">): Promise<Reconstruction> {
  const settings = checked("reconstruct", options);
  const audio = await plain(input, settings.signal);
  const { output, hopLength = 0, nFft = Infinity, winLength = nFft } = settings;
  if (hopLength > winLength / 2)
    throw new UsageError("hopLength must be at most half the window for audio to be rebuilt");
  if (!settings.griffinLim) warnUnused(settings, ["seed"], "without griffinLim");
  warnOfUnusedRate(settings, [audio]);
  new Outputs([audio, settings.usm]).claimAll(output);
  const { spectrogram, samples, sampleRate, relativeError, divergence, snr, reading } = await rebuild(audio, settings);
  for (const warning of readingWarnings(nameOf(audio), reading)) warn(settings, warning);
  const task = new Task(settings);
  try {
    if (output) await writeWav(task, output, samples, sampleRate, settings.bits);
  } finally {
    task.end();
  }
  const errors = { relativeError: rounded(relativeError, 4), divergence: rounded(divergence, 5), snr: rounded(snr, 2) };
  return {
    file: nameOf(audio),
    ...errors,
    spectrogram: spectrogram.values,
    freqs: spectrogram.freqs,
    samples,
    sampleRate,
    ...(output && { output }),
  };
}
