// Recordings that are stored as a mono file for each microphone, as AMI's and CHiME's are.
import { basename, dirname, extname, join, resolve } from "node:path";
import type { AudioInput } from "../core/data";
import { DataError, type Failure, isFailure } from "../core/errors";
import { type Native, native } from "../core/native";
import { groupBy } from "../core/statistics";
import { type Context, perform, warn } from "../core/task";
import { pathOf } from "../core/urls";
import type { Settings } from "../options/schema";
import type { Clip } from "./batch";
import { LAST_NUMBER, nameOf, sourceOf } from "./source";

/** The end of a name that numbers a channel: `.CH1`, `_mic2`, or the `-01` of `Array1-01`. */
const CHANNEL = /(?:(?:^|(?<=[/\\])|[-_. ])(?:ch|chan|channel|mic|microphone)[-_. ]?|(?<=array\d+)-)\d+(?=\.\w+$)/i;

async function areMono(clips: readonly Clip[], settings: Settings & Context): Promise<boolean> {
  const open = ({ audio }: Clip): Promise<Native.AudioReader> =>
    perform(settings, (job) =>
      native().openAudio(job, { ...sourceOf(audio, settings), several: { channels: [0], of: 1 } }),
    );
  try {
    // The others are checked when they are read.
    (await open(clips[0]!)).close();
    return true;
  } catch (error) {
    if (error instanceof DataError) return false;
    throw error;
  }
}

function joined(clips: readonly Clip[]): Clip {
  const [{ file, relative }, audio] = [clips[0]!, { files: clips.map((clip) => clip.file) }];
  const shorter = relative.replace(CHANNEL, "");
  const isNameless = basename(shorter) === extname(relative);
  const folder = join(dirname(relative), basename(dirname(resolve(file))) + extname(relative));
  return { file: nameOf(audio), relative: isNameless ? folder : shorter, audio };
}

/**
 * Where `several` channels are needed, mono files whose names differ only in a channel's number become one recording. So
 * do as many mono files as there are channels, if they differ in any number or are all that was given.
 */
export async function joinChannels(
  clips: (Clip | Failure)[],
  inputs: readonly AudioInput[],
  several: Native.Several | undefined,
  settings: Settings & Context,
): Promise<(Clip | Failure)[]> {
  if (!several) return clips;
  const needed = several.of ?? (several.channels && Math.max(...several.channels, ...(several.playback ?? [])) + 1);
  const files = clips.filter((clip): clip is Clip => !isFailure(clip) && typeof clip.audio === "string");
  const numberOf = ({ file }: Clip): number => Number(LAST_NUMBER.exec(file)?.[0]);
  const alike = [...groupBy(files, ({ file }) => file.replace(LAST_NUMBER, "*")).values()];
  const groups = alike
    .filter((group) => group.length > 1 && (CHANNEL.test(group[0]!.file) || group.length === needed))
    .map((group) => group.toSorted((a, b) => numberOf(a) - numberOf(b)));
  const areGiven = files.length === inputs.length && files.every(({ audio }, at) => audio === pathOf(inputs[at]));
  if (groups.length === 0 && areGiven && files.length > 1 && files.length === (needed ?? files.length))
    groups.push(files);

  const replaced = new Map<Clip | Failure, Clip[]>();
  for (const group of groups) {
    if (!(await areMono(group, settings))) continue;
    for (const clip of group) replaced.set(clip, clip === group[0] ? [joined(group)] : []);
    if (!CHANNEL.test(group[0]!.file))
      warn(
        settings,
        `${group.map(({ file }) => file).join(", ")} are taken as the channels of one recording, in that order`,
      );
  }
  return clips.flatMap((clip) => replaced.get(clip) ?? [clip]);
}
