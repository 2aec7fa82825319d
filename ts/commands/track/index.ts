import { blocksOf } from "../../audio/blocks";
import { isStream } from "../../audio/inputs";
import { liveInput } from "../../audio/sound-card";
import { nameOf, warnOfUnusedRate } from "../../audio/source";
import type { Input } from "../../core/data";
import { DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import type { TrackLine } from "../../core/results";
import { Task } from "../../core/task";
import { Outputs } from "../../files/output";
import { hasElevations } from "../../models/transfer-functions";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import { withDefaults } from "../../options/schema";
import { otherSoundWarning } from "../localize";
import { channelsFor, prepareSearch, refuseSeveralNoises } from "../solver";
import { recordersFor } from "./recorders";
import { linesOf, trackedCount, trackerWarnings, warnOnce } from "./tracker";

/** Directions over time, from a file, from samples, from a live stream or, with no input, from `inputDevice`. `sources` is the most to look for. */
export async function* track(input: Input | undefined, options: Options<"track">): AsyncGenerator<TrackLine> {
  const settings = { ...checked("track", options), live: input === undefined || isStream(input) };
  const { interval, sourceType, sources = 1 } = withDefaults(settings);
  const name = input === undefined || isStream(input) ? "The stream" : nameOf(input);
  refuseSeveralNoises(settings);
  if (input !== undefined) warnOfUnusedRate(settings, [input]);
  warnUnused(settings, ["format"], "except on the command line");
  if (!settings.live) warnUnused(settings, ["rawFormat", "rawChannels"], "except on a stream");
  warnUnused(settings, ["usm"], "on tracking, but that it limits the band: the tracker needs no NMF");
  new Outputs([input, settings.tf, settings.usm, settings.noise]).claimAll(
    settings.csv,
    settings.labels,
    settings.plot,
  );
  const { tf, solver } = await prepareSearch(settings);
  const several = channelsFor(tf, settings);
  const source = liveInput(input, settings, several);
  const recorders = recordersFor(settings, hasElevations(tf));
  const task = new Task(settings);
  let tracker: Native.Tracker | undefined;
  const say = warnOnce(settings);
  let [lines, isWhole] = [0, false];
  try {
    for await (const { samples, sampleRate, last, misread } of blocksOf(source, task, settings, several)) {
      const tracking = { name, sampleRate, interval, sources: trackedCount(sources), signal: sourceType };
      tracker ??= await task.call(() => new (native().Tracker)(solver, tracking));
      const tracked = await task.call((job) => tracker!.push(job, samples, last));
      if (!misread) say(trackerWarnings(name, tracked, tf, several));
      if (!misread && tracked.otherSound) say([otherSoundWarning(name, false)]);
      for (const line of linesOf(tracked, settings.scores ? tf : undefined)) {
        for (const recorder of recorders) recorder.add(line);
        lines += 1;
        yield line;
      }
    }
    if (lines === 0) throw new DataError(`${name} is empty: it holds no samples`);
    isWhole = true;
  } finally {
    task.end();
    // Stopping is how a live stream ends, so what was tracked until then is kept. Part of a file replaces nothing.
    try {
      if (isWhole || (settings.live && lines > 0)) for (const recorder of recorders) await recorder.finish();
    } finally {
      for (const recorder of recorders) recorder.discard?.();
    }
  }
}
