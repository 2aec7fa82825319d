import { blocksOf } from "../../audio/blocks";
import { isStream } from "../../audio/inputs";
import type { AudioStream } from "../../core/data";
import { UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import type { Source } from "../../core/results";
import { rounded } from "../../core/statistics";
import { Task } from "../../core/task";
import { checked } from "../../options/check";
import type { Options } from "../../options/groups";
import { DEFAULTS } from "../../options/schema";
import { channelsFor, prepareSearch } from "../solver";
import { trackedCount, trackerWarnings, warnOnce } from "../track/tracker";

export interface SeparatedLine {
  /** Seconds. Each line starts where the last one ended. */
  start: number;
  end: number;
  sampleRate: number;
  /** Those who are heard between the two, with the ids of `track`. Anyone else is silent. */
  sources: (Source & { id: number; samples: Float32Array })[];
}

/** A stream of its own for each person in a live one, in lines of a quarter of a second. A sample is at most 0.75 s late. */
export async function* separateStream(
  stream: AudioStream,
  options: Options<"separateStream">,
): AsyncGenerator<SeparatedLine> {
  const settings = { ...checked("separateStream", options), live: true };
  if (!isStream(stream)) throw new UsageError("separateStream takes a Node stream or an async iterable");
  const { tf, solver } = await prepareSearch(settings);
  const [name, several, say] = ["The stream", channelsFor(tf, settings), warnOnce(settings)];
  const tracking = { name, interval: DEFAULTS.interval, sources: trackedCount(settings.sources ?? "auto") };
  const task = new Task(settings);
  let separator: Native.LiveSeparator | undefined;
  try {
    for await (const { samples, sampleRate, last, misread } of blocksOf(stream, task, settings, several)) {
      separator ??= await task.call(
        () => new (native().LiveSeparator)(solver, { ...tracking, sampleRate, signal: "speech" }),
      );
      const { stretches, tracked } = await task.call((job) => separator!.push(job, samples, last));
      if (!misread) say(trackerWarnings(name, tracked, tf, several));
      for (const { start, end, voices } of stretches) {
        const sources = voices.map((voice) => ({ id: voice.id, ...voice.source, samples: voice.samples }));
        yield { start: rounded(start, 5), end: rounded(end, 5), sampleRate, sources };
      }
    }
  } finally {
    task.end();
  }
}
