import { draw } from "../figures";
import { parse } from "node:path";
import { plain } from "../audio/inputs";
import { nameOf, readingWarnings, sourceOf } from "../audio/source";
import { placeOf } from "../core/angles";
import type { AudioInput, AudioStream, Dictionary } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { mean, rounded, spaced } from "../core/statistics";
import { type Context, perform, warn } from "../core/task";
import { pathOf } from "../core/urls";
import { angleInName } from "../files/angle-folders";
import { Outputs } from "../files/output";
import { findAudio, isAudio, isFolder, listFolder } from "../files/walk";
import { saveDictionary } from "../models/dictionary";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";
import { transformOf } from "../options/transform";
import { rebuild } from "./reconstruct";

/** A folder with a folder or a file for each speaker; or a list of speakers, each one recording or several. */
export type Speech = AudioInput | readonly (AudioInput | readonly AudioInput[])[];

const WINDOWS = { search: 512, penalized: 1024 };
/** Files that each beta's dictionary is asked to rebuild. */
const COMPARED_FILES = 8;

function speakersIn(input: Speech, settings: Settings & Context): (readonly AudioInput[])[] {
  const [speech, { use90degOnly }] = [pathOf(input), settings];
  const within = (folder: string): string[] => findAudio(folder, { context: settings });
  if (typeof speech !== "string" || !isFolder(speech)) {
    if (use90degOnly) throw new UsageError("use90degOnly needs a folder that holds angle_90");
    const speakers: readonly unknown[] = Array.isArray(speech) ? speech : [speech];
    return speakers.map((speaker) =>
      ([speaker].flat() as AudioInput[])
        .map(pathOf)
        .flatMap((audio): AudioInput[] => (typeof audio === "string" && isFolder(audio) ? within(audio) : [audio])),
    );
  }
  const isAt90 = (name: string): boolean =>
    placeOf(angleInName(name) ?? angleInName(parse(name).name) ?? 0) === placeOf(90);
  const entries = listFolder(speech).filter(({ name }) => !use90degOnly || isAt90(name));
  if (use90degOnly && entries.length === 0)
    throw new DataError(`${speech} has no angle_90 folder, which use90degOnly needs`);
  return entries.map((entry) => (entry.isFolder ? within(entry.path) : [entry.path].filter(isAudio)));
}

/** The recordings that `train` would use, by speaker. */
export function chooseSpeech(speech: Speech, settings: Settings & Context): AudioInput[][] {
  const speakers = speakersIn(speech, settings).filter((files) => files.length > 0);
  if (speakers.length === 0)
    throw new DataError(`${typeof speech === "string" ? speech : "The list"} holds no audio files`);
  return spaced(speakers, settings.nSpeakers ?? Infinity).map((files) => files.slice(0, settings.nFilesPerSpeaker));
}

/** A recording that cannot be used is left out with a warning, since a corpus often has one. */
async function readSets(
  groups: readonly AudioInput[][],
  transform: Native.Transform,
  clustered: boolean,
  settings: Settings & Context,
) {
  const sources = groups.map((files) => files.map((audio, index) => sourceOf(audio, settings, nameOf(audio, index))));
  const read = (job: Native.Job) =>
    Promise.all(sources.map((group) => native().trainingSet(job, group, transform, clustered)));
  const sets = await perform(settings, read, "reading speech", sources.flat().length);
  const errors = sets.flatMap((set) => set.errors);
  if (errors.every((error) => error))
    throw new DataError(errors.length > 1 ? `No speech could be used. ${errors[0]}` : errors[0]!);
  const readings = sets.flatMap((set) => set.readings);
  sources.flat().forEach(({ name }, index) => {
    for (const warning of errors[index]
      ? [`${errors[index]}; it is left out`]
      : readingWarnings(name, readings[index]!))
      warn(settings, warning);
  });
  return {
    freqs: sets[0]!.freqs,
    rows: sets.flatMap((set) => set.rows ?? []),
    used: groups.flat().filter((_, index) => !errors[index]),
  };
}

async function best(
  candidates: readonly Dictionary[],
  files: readonly AudioInput[],
  settings: Settings & Context,
): Promise<Dictionary> {
  const errors: { beta: number; relativeError: number }[] = [];
  for (const usm of candidates) {
    const { beta } = usm.training!;
    const rebuilt = await Promise.all(
      spaced(files, COMPARED_FILES).map((audio) => rebuild(audio, { ...settings, usm, beta })),
    );
    errors.push({ beta, relativeError: rounded(mean(rebuilt.map(({ relativeError }) => relativeError)), 4) });
  }
  const winner = candidates[errors.indexOf(errors.reduce((a, b) => (b.relativeError < a.relativeError ? b : a)))]!;
  return { ...winner, training: { ...winner.training!, errors } };
}

/** Learns a speech dictionary. */
export async function train(speech: Speech | AudioStream, options?: Options<"train">): Promise<Dictionary> {
  const settings = checked("train", options);
  const { nAtomsPerSpeaker, atoms, beta, betas, usmSparsityWeight, usmMaxIter, tolerance, seed } =
    withDefaults(settings);
  if (nAtomsPerSpeaker) warnUnused(settings, ["atoms"], "beside nAtomsPerSpeaker");
  if (betas) warnUnused(settings, ["beta"], "on learning beside betas");
  const solver = settings.solver ?? (nAtomsPerSpeaker || betas ? "penalized" : "search");
  const speakers = chooseSpeech(await plain<Speech>(speech, settings.signal), settings);
  if (nAtomsPerSpeaker && nAtomsPerSpeaker * speakers.length > 4096) {
    throw new UsageError(
      `${speakers.length} speakers with nAtomsPerSpeaker ${nAtomsPerSpeaker} pass the limit of 4096 atoms; set nSpeakers`,
    );
  }
  new Outputs(speakers.flat()).claimAll(settings.output, settings.plot);
  const transform = transformOf(settings, WINDOWS[solver]);
  const { freqs, rows, used } = await readSets(
    nAtomsPerSpeaker ? speakers : [speakers.flat()],
    transform,
    solver === "search",
    settings,
  );

  const candidates: Dictionary[] = [];
  for (const tried of betas ?? [beta]) {
    const learning = {
      atoms: nAtomsPerSpeaker ?? atoms,
      beta: tried,
      sparsity: usmSparsityWeight,
      iterations: usmMaxIter,
      tolerance,
      seed,
    };
    const learned = await perform(
      settings,
      (job) => native().learnAtoms(job, rows, learning, solver === "search"),
      "learning",
      usmMaxIter * rows.length,
    );
    const passes = Math.max(...learned.losses.map(({ length }) => length));
    const losses = Array.from({ length: passes }, (_, pass) =>
      Number(mean(learned.losses.map((curve) => curve[pass] ?? curve.at(-1)!)).toPrecision(6)),
    );
    const training = { solver, beta: tried, files: used.length, losses, converged: learned.converged };
    candidates.push({ W: learned.atoms, freqs, sampleRate: transform.sampleRate, nFft: transform.nFft, training });
  }
  const dictionary = betas ? await best(candidates, used, settings) : candidates[0]!;
  if (settings.output) await saveDictionary(dictionary, settings.output);
  if (settings.plot) await draw(settings.plot, "dictionary", dictionary);
  return dictionary;
}
