import { basename, relative } from "node:path";
import type { AudioInput, Input } from "../core/data";
import { DataError, type Failure, isFailure, messageOf, UsageError } from "../core/errors";
import { type Context, type Control, Task, threadsOf } from "../core/task";
import { pathOf } from "../core/urls";
import { findAudio, isFolder } from "../files/walk";
import { filesOf, plain } from "./inputs";
import { nameOf } from "./source";

export interface Clip {
  /** The path, or a name for samples. */
  file: string;
  /** The path under the folder that was given, which outputs keep. */
  relative: string;
  audio: AudioInput;
}

/** Files as they are given, and folders searched in depth, passing over the folder that outputs go to. */
export function findClips(inputs: readonly AudioInput[], context: Context & { output?: string }): (Clip | Failure)[] {
  return inputs.map(pathOf).flatMap((audio, index): (Clip | Failure)[] => {
    if (typeof audio !== "string") {
      const relative = basename(filesOf(audio)?.[0] ?? `audio_${index}`);
      return [{ file: nameOf(audio, inputs.length > 1 ? index : undefined), relative, audio }];
    }
    if (!isFolder(audio)) return [{ file: audio, relative: basename(audio), audio }];
    try {
      const found = findAudio(audio, { skipped: context.output, context }).map((file) => ({
        file,
        relative: relative(audio, file),
        audio: file,
      }));
      return found.length > 0 ? found : [{ file: audio, error: `${audio} holds no audio files` }];
    } catch (error) {
      return [{ file: audio, error: messageOf(error) }];
    }
  });
}

export function audioOf(clips: readonly (Clip | Failure)[]): AudioInput[] {
  return clips.flatMap((clip) => (isFailure(clip) ? [] : [clip.audio]));
}

/** Results in the order of the items, with up to `width` of them under way. */
export async function* inOrder<Item, Result>(
  items: Iterable<Item>,
  width: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const running: Promise<Result>[] = [];
  for (const item of items) {
    const result = work(item);
    // Its failure surfaces in its turn, and must not count as unhandled before that.
    result.catch(() => {});
    running.push(result);
    if (running.length >= width) yield await running.shift()!;
  }
  for (const result of running) yield await result;
}

/** Does each entry on its own: one that fails on its data becomes a `Failure`, and the others are still done. */
export async function* eachEntry<Entry extends { file: string }, Result>(
  entries: readonly (Entry | Failure)[],
  context: Context,
  stage: string,
  work: (entry: Entry, task: Task) => Promise<Result>,
): AsyncGenerator<Result | Failure> {
  const task = new Task(context, stage, entries.length);
  const attempt = async (entry: Entry | Failure): Promise<Result | Failure> => {
    try {
      return isFailure(entry) ? entry : await work(entry, task);
    } catch (error) {
      if (error instanceof DataError) return { file: entry.file, error: error.message };
      throw error;
    } finally {
      task.advance();
    }
  };
  try {
    yield* inOrder(entries, threadsOf(context), attempt);
  } finally {
    task.end();
  }
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A list gives a list, with failures in it. One input gives one result, or throws. */
export async function oneOrMany<Result extends object>(
  given: Input | readonly Input[],
  options: Control | undefined,
  each: (inputs: readonly AudioInput[]) => AsyncIterable<Result | Failure>,
): Promise<Result | (Result | Failure)[]> {
  const read = (one: Input): Promise<AudioInput> => plain(one, options?.signal);
  if (Array.isArray(given)) return collect(each(await Promise.all(given.map(read))));
  const input = await read(given as Input);
  if (typeof input === "string" && isFolder(input)) {
    throw new UsageError(`${input} is a folder, which gives a list of results, so pass it in a list: ["${input}"]`);
  }
  const result = (await collect(each([input])))[0]!;
  if (isFailure(result)) throw new DataError(result.error);
  return result;
}
