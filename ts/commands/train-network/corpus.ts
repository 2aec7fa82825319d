// Which files train, and which validate.
import { existsSync } from "node:fs";
import { basename, dirname, parse, relative, resolve } from "node:path";
import { DataError, UsageError } from "../../core/errors";
import { Random } from "../../core/random";
import { groupBy, spaced } from "../../core/statistics";
import { type Context, warn } from "../../core/task";
import { identityOf, outputPath } from "../../files/output";
import { locate, readTable, STRAY_CELLS } from "../../files/table";
import { findAudio, isFolder } from "../../files/walk";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { type Rated, readRatings, type Scale } from "./ratings";
import type { NetworkTask } from "./job";

export type SpeechTask = Exclude<NetworkTask, "sequence">;

export interface Entry {
  path: string;
  /** The same with noise in it. */
  twin?: string;
  /** The part to use, as shares of its length. */
  span?: [number, number];
  rating?: Rated["rating"];
  /** The same number for all files of one speaker. */
  speaker?: number;
}

export type Files = Record<"speech" | "noise" | "rooms", Entry[]>;
export type Corpus = Record<"training" | "validation", Files>;

const MOST_VALIDATION_FILES = 200;
/** With fewer noises, none can be spared whole. */
const FEWEST_NOISES = 8;
/** Tables of ratings are small, so more of them is needed to choose by. */
const RATED_SHARE = 0.15;

function filesIn(roots: string | readonly string[] | undefined, context: Context): Entry[] {
  const found = [roots ?? []].flat().flatMap((root) => {
    if (!existsSync(root)) throw new DataError(`${root} does not exist`);
    const paths = isFolder(root) ? findAudio(root, { context }) : [root];
    if (paths.length === 0) throw new DataError(`${root} holds no audio files`);
    return paths;
  });
  return [...new Set(found)].map((path) => ({ path }));
}

/** The start of a name such as `p232_001` or `19-198-0001`, else the folder's name, as corpora go. */
function speakersOf(entries: readonly Entry[]): Entry[][] {
  const speaker = ({ path }: Entry): string =>
    /^[a-z]*\d+(?=[-_])/i.exec(parse(path).name)?.[0] ?? basename(dirname(resolve(path)));
  const speakers = [...groupBy(entries, speaker).values()];
  // Several pairs may share a clean file, as MS-SNSD's do, which must not stand on both sides.
  return speakers.length > 1 ? speakers : [...groupBy(entries, ({ path }) => path).values()];
}

/** The channels of one recording, as DEMAND stores them, are one noise. */
function noisesOf(entries: readonly Entry[]): Entry[][] {
  return [...groupBy(entries, ({ path }) => (/^ch\d+$/i.test(parse(path).name) ? dirname(path) : path)).values()];
}

/** Whole groups are held out, the same for any seed. Too few are each cut in time. */
function split(
  groups: readonly Entry[][],
  fewest: number,
  share: number,
  fewestHeld = 1,
): Record<keyof Corpus, Entry[]> {
  const all = groups.flat();
  if (groups.length < fewest) {
    const cut = 1 - Math.max(share, 0.15);
    const part = (span: [number, number]): Entry[] => all.map((entry) => ({ ...entry, span }));
    return { training: part([0, cut]), validation: part([cut, 1]) };
  }
  const isLarge = (group: readonly Entry[]): number => Number(group.length > 2 * share * all.length + 1);
  const order = new Random(0).shuffled(groups).toSorted((a, b) => isLarge(a) - isLarge(b));
  const held: Entry[] = [];
  const isEnough = (): boolean => held.length >= share * all.length && groups.length - order.length >= fewestHeld;
  while (order.length > fewestHeld && !isEnough()) for (const entry of order.shift()!) held.push(entry);
  return { training: order.flat(), validation: spaced(held, MOST_VALIDATION_FILES) };
}

/**
 * By the same name, as in VoiceBank+DEMAND; else by its end, as MS-SNSD's `noisy1_SNRdb_0.0_clnsp1` goes with `clnsp1`.
 * brever's `00001_mixture` goes with `00001_foreground`, which lies in the same folder. */
function pairFolders(clean: string, noisy: string, context: Context): Entry[] {
  const nameIn = (root: string, path: string): string => outputPath("", relative(root, path), "");
  const byName = new Map(filesIn(clean, context).map(({ path }) => [nameIn(clean, path), path]));
  const partnerOf = (twin: string): Entry | undefined => {
    const parts = nameIn(noisy, twin)
      .replace(/_mixture$/, "_foreground")
      .split("_");
    const path = parts
      .map((_, from) => byName.get(parts.slice(from).join("_")))
      .find((partner) => partner !== undefined && identityOf(partner) !== identityOf(twin));
    return path === undefined ? undefined : { path, twin };
  };
  const twins = filesIn(noisy, context).map(({ path }) => path);
  const pairs = twins.flatMap((twin) => partnerOf(twin) ?? []);
  const used = new Set(pairs.flatMap(({ path, twin }) => [resolve(path), resolve(twin!)]));
  const lonely = twins.filter((twin) => !used.has(resolve(twin)) && !/_(back|fore)ground\.\w+$/.test(twin));
  if (pairs.length === 0)
    throw new DataError(`No file of ${noisy} has a partner of its name in ${clean}, other than itself`);
  if (lonely.length > 0) warn(context, `${lonely.length} file(s) have no partner in ${clean}, such as ${lonely[0]}`);
  return pairs;
}

async function pairTable(table: string): Promise<Entry[]> {
  const rows = await readTable(table, { clean: /^clean([ _]?(file|path))?$/i, noisy: /^noisy([ _]?(file|path))?$/i });
  const pairs = rows.flatMap(({ values, mayBeNote, hasStrayCells, refuse }) => {
    const paths = values.map((name) => locate(table, name));
    const missing = paths.findIndex((path, at) => values[at] === "" || !existsSync(path));
    if (missing >= 0 && mayBeNote) return [];
    if (hasStrayCells) throw refuse(STRAY_CELLS);
    if (missing >= 0) throw refuse(values[missing] === "" ? "a file is missing" : `${paths[missing]} does not exist`);
    if (identityOf(paths[0]!) === identityOf(paths[1]!)) throw refuse(`${paths[0]} is paired with itself`);
    return { path: paths[0]!, twin: paths[1]! };
  });
  if (pairs.length === 0) throw new DataError(`${table} has no rows under its header`);
  return pairs;
}

async function ratedCorpus(
  tables: readonly string[],
  settings: Settings & Context,
): Promise<Corpus & { scales: Scale[] }> {
  const { rated, scales } = await readRatings(tables, withDefaults(settings).align);
  const parts = rated.map((rows) => split(speakersOf(rows), 2, settings.validationShare ?? RATED_SHARE));
  const part = (name: keyof Corpus): Files => ({
    speech: parts.flatMap((corpus) => corpus[name]),
    noise: [],
    rooms: [],
  });
  return { training: part("training"), validation: part("validation"), scales };
}

const WAYS: Record<SpeechTask, string> = {
  denoise: "--speech and --noise; --clean and --noisy; or --pairs",
  separate: "--speech, with or without --noise",
  quality: "--speech and --noise; --clean and --noisy; --pairs; or tables of ratings",
  extend: "--speech, with or without --noise",
};

/** `scales` are those of the tables of ratings, if it is made of them. */
export async function findCorpus(
  task: SpeechTask,
  settings: Settings & Context,
): Promise<Corpus & { scales?: Scale[] }> {
  const { trainingSpeech, trainingNoise, clean, noisy, pairs, ratings, rooms, validationShare } =
    withDefaults(settings);
  const mayBeClean = task === "extend" || task === "separate";
  const mixed = mayBeClean ? [trainingSpeech] : [trainingSpeech, trainingNoise];
  const ways = [mixed, [clean, noisy], [pairs], [ratings]].filter((way) => way.some(Boolean));
  const isForeign = mayBeClean ? !trainingSpeech : ratings && task !== "quality";
  if (ways.length !== 1 || !ways[0]!.every(Boolean) || typeof noisy === "object" || isForeign)
    throw new UsageError(`Give the data for ${task} in one way: ${WAYS[task]}`);
  if (!trainingSpeech)
    warnUnused(settings, ["rooms", "trainingSnr", "variety"], "on recordings that are not mixed here");
  else if (!trainingNoise)
    warnUnused(settings, task === "extend" ? ["rooms", "trainingSnr"] : ["trainingSnr"], "without noise");
  if (ratings) return ratedCorpus([ratings].flat(), settings);
  warnUnused(settings, ["align"], "without tables of ratings");
  const entries = pairs
    ? await pairTable(pairs)
    : clean
      ? pairFolders(clean, noisy!, settings)
      : filesIn(trainingSpeech, settings);
  const speakers = speakersOf(entries).map((own, speaker) => own.map((entry) => ({ ...entry, speaker })));
  if (task === "separate" && speakers.length < 2)
    throw new DataError("Training a separator needs the speech of at least two speakers");
  // A separator's validation needs two speakers as well.
  const speech = task === "separate" ? split(speakers, 4, validationShare, 2) : split(speakers, 2, validationShare);
  const noise = split(noisesOf(filesIn(trainingNoise, settings)), FEWEST_NOISES, validationShare);
  const responses = trainingSpeech ? filesIn(rooms, settings) : [];
  const part = (name: keyof Corpus): Files => ({ speech: speech[name], noise: noise[name], rooms: responses });
  return { training: part("training"), validation: part("validation") };
}

export function pathsOf(corpus: Corpus): string[] {
  return Object.values(corpus).flatMap((files) =>
    Object.values(files).flatMap((entries) => entries.flatMap(({ path, twin }) => [path, twin ?? []].flat())),
  );
}
