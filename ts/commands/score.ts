import { basename, resolve } from "node:path";
import { type Clip, collect, eachEntry, findClips } from "../audio/batch";
import { plain } from "../audio/inputs";
import { alone, isLarge } from "../audio/memory";
import { nameOf, readingWarnings, sourceOf, warnOfUnusedRate } from "../audio/source";
import type { AudioInput, Input } from "../core/data";
import { DataError, type Failure, isFailure, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { groupBy, mean, rounded } from "../core/statistics";
import { type Context, type Task, warn } from "../core/task";
import { csv } from "../files/csv";
import { outputPath, Outputs, writeWhole } from "../files/output";
import { isFolder } from "../files/walk";
import { checked, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import type { Settings } from "../options/schema";
import { isPartOfMix, subsetOf } from "./chime";

const MEASURES = ["siSdr", "snr", "segmentalSnr", "stoi", "estoi", "logSpectralDistance", "lufs"] as const;

/** In dB, but for STOI and ESTOI (0 to 1) and the estimate's LUFS. `null` where there is too little sound. */
export type Measures = Record<(typeof MEASURES)[number], number | null>;

export interface FileScore extends Measures {
  file: string;
  reference: string;
  noisy?: string;
  /** Each measure less the noisy input's. */
  gain?: Measures;
}

export interface Scores {
  files: (FileScore | Failure)[];
  mean: Measures & { gain?: Measures };
}

interface Pair {
  file: string;
  estimate: AudioInput;
  reference: AudioInput;
  noisy?: AudioInput;
  /** CHiME's input, which stands beside its reference. */
  mix?: string;
}

function measures(value: (name: keyof Measures) => number | null | undefined): Measures {
  return Object.fromEntries(
    MEASURES.map((name) => [name, typeof value(name) === "number" ? rounded(value(name)!, 5) : null]),
  ) as Measures;
}

/** By relative path without its extension. */
function index(folder: string, context: Context): Map<string, Clip[]> {
  const clips = findClips([folder], context);
  const failure = clips.find(isFailure);
  if (failure) throw new DataError(failure.error);
  return groupBy(clips as Clip[], ({ relative }) => outputPath("", relative, "").normalize());
}

function pairFolders(
  referenceRoot: string,
  estimateRoot: string,
  noisyRoot: string | undefined,
  context: Context,
): (Pair | Failure)[] {
  const [references, estimates, noisy] = [
    index(referenceRoot, context),
    index(estimateRoot, context),
    noisyRoot === undefined ? undefined : index(noisyRoot, context),
  ];
  const [paired, mixtures] = [new Set<string>(), [] as string[]];
  const pairs = [...estimates].flatMap(([name, clips]) => {
    const stem = references.has(name) ? name : name.replace(/_output$/, "");
    const id = stem.replace(/_mix$/, "");
    const isMixed = isPartOfMix(`${id}_speech`, references) && references.has(`${id}_speech`) && !references.has(id);
    const [key, mix] = isMixed ? [`${id}_speech`, `${id}_mix`] : [stem, undefined];
    paired.add(key);
    if (key.endsWith("_mix") && references.has(key)) mixtures.push(key);
    return clips.map(({ file }): Pair | Failure => {
      const [clean = [], input = []] = [references.get(key), noisy?.get(mix ?? key)];
      const [lacking, found] =
        clean.length !== 1 ? [referenceRoot, clean] : noisy && input.length !== 1 ? [noisyRoot, input] : [];
      if (found)
        return {
          file,
          error: `${file} has ${found.length === 0 ? "no partner" : "several partners"} named ${key} in ${lacking}`,
        };
      return {
        file,
        estimate: file,
        reference: clean[0]!.file,
        noisy: input[0]?.file,
        mix: mix && references.get(mix)![0]!.file,
      };
    });
  });
  if (mixtures.length > 0)
    warn(
      context,
      `${mixtures[0]} is named as a mixture is, but is taken as a reference, since no _speech file stands beside it`,
    );
  const isNoReference = (key: string): boolean =>
    /_(mix|noise)$/.test(key) && references.has(key.replace(/_[a-z]+$/, "_speech"));
  const lonely = [...references].flatMap(([key, clips]) => (paired.has(key) || isNoReference(key) ? [] : clips));
  return [...pairs, ...lonely.map(({ file }) => ({ file, error: `${file} has no partner in ${estimateRoot}` }))];
}

function pairUp(
  reference: AudioInput,
  estimate: AudioInput,
  noisy: AudioInput | undefined,
  context: Context,
): (Pair | Failure)[] {
  const folders = [reference, estimate, noisy ?? reference].map(
    (input) => typeof input === "string" && isFolder(input),
  );
  if (folders.every(Boolean))
    return pairFolders(reference as string, estimate as string, noisy as string | undefined, context);
  if (folders.some(Boolean)) throw new UsageError("score takes files only, or folders only");
  return [{ file: typeof estimate === "string" ? estimate : "The estimate", estimate, reference, noisy }];
}

function lagWarning(name: string, lag: number, sampleRate: number): string {
  const size = `${Math.abs(lag)} samples (${rounded((1000 * Math.abs(lag)) / sampleRate, 2)} ms)`;
  return `${name} is ${size} ${lag > 0 ? "behind" : "ahead of"} its reference, which spoils the measures; align them first`;
}

async function scorePair(
  { file, estimate, reference, noisy }: Pair,
  task: Task,
  settings: Settings & Context,
): Promise<FileScore> {
  const clean = sourceOf(reference, settings, "The reference");
  const measure = async (audio: AudioInput, name: string) => {
    const source = sourceOf(audio, settings, name);
    const compare = (): Promise<Native.Scored> => task.call((job) => native().score(job, clean, source));
    const found = await (isLarge(clean) || isLarge(source) ? task.call(() => alone(compare)) : compare());
    if (found.lag) warn(settings, lagWarning(source.name, found.lag, found.sampleRate));
    const sources = audio === estimate ? [clean, source] : [undefined, source];
    for (const warning of sources.flatMap((read, at) => (read ? readingWarnings(read.name, found.readings[at]!) : [])))
      warn(settings, warning);
    return measures((key) => found[key]);
  };
  const after = await measure(estimate, file);
  if (noisy === undefined) return { file, reference: clean.name, ...after };
  const before = await measure(noisy, "The noisy input");
  const gain = measures((name) => (after[name] === null || before[name] === null ? null : after[name] - before[name]));
  return { file, reference: clean.name, noisy: nameOf(noisy), ...after, gain };
}

function means(rows: readonly Measures[]): Measures {
  return measures((name) =>
    rows.some((row) => row[name] !== null) ? mean(rows.flatMap((row) => row[name] ?? [])) : null,
  );
}

function writeTables(
  rows: readonly FileScore[],
  pairs: readonly (Pair | Failure)[],
  subset: string,
  settings: Settings,
): void {
  if (settings.csv) {
    const gains = settings.noisy === undefined ? [] : MEASURES;
    const row = (scored: FileScore) => [
      scored.file,
      scored.reference,
      ...MEASURES.map((name) => scored[name]),
      ...gains.map((name) => scored.gain?.[name]),
    ];
    writeWhole(
      settings.csv,
      csv([["file", "reference", ...MEASURES, ...gains.map((name) => `${name}Gain`)], ...rows.map(row)]),
    );
  }
  if (settings.chime) {
    const mixes = new Map(pairs.map((pair) => [pair.file, isFailure(pair) ? undefined : pair.mix]));
    const row = ({ file, reference, noisy, siSdr }: FileScore) => [
      settings.chimeSubset ?? subsetOf(reference) ?? subset,
      basename(noisy ?? mixes.get(file) ?? reference),
      basename(file),
      siSdr,
    ];
    writeWhole(settings.chime, csv([["subset", "input_file_name", "output_file_name", "SI-SDR"], ...rows.map(row)]));
  }
}

/** How close an estimate is to the clean reference: for two signals, or two folders whose files pair by name. */
export async function score(clean: Input, estimated: Input, options?: Options<"score">): Promise<Scores> {
  const settings = checked("score", options);
  const [reference, estimate] = await Promise.all([plain(clean, settings.signal), plain(estimated, settings.signal)]);
  if (!settings.chime) warnUnused(settings, ["chimeSubset"], "without chime");
  const pairs = pairUp(reference, estimate, settings.noisy, settings);
  const inputs = pairs.flatMap((pair) => (isFailure(pair) ? [] : Object.values(pair)));
  warnOfUnusedRate(settings, inputs);
  new Outputs(pairs.flatMap((pair) => Object.values(pair))).claimAll(settings.csv, settings.chime);
  const files = await collect(
    eachEntry(pairs, settings, "scoring", (pair: Pair, task) => scorePair(pair, task, settings)),
  );
  const rows = files.flatMap((row) => (isFailure(row) ? [] : [row]));
  const folder = typeof reference === "string" ? resolve(reference, isFolder(reference) ? "." : "..") : "";
  writeTables(rows, pairs, basename(folder), settings);
  return {
    files,
    mean: { ...means(rows), ...(settings.noisy !== undefined && { gain: means(rows.map(({ gain }) => gain!)) }) },
  };
}
