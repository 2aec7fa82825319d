import { parse } from "node:path";
import { audioOf, type Clip, eachEntry, findClips, oneOrMany } from "../../audio/batch";
import { joinChannels } from "../../audio/channel-files";
import { sourceOf, warnOfUnusedRate } from "../../audio/source";
import type { AudioInput, Input } from "../../core/data";
import { type Failure, isFailure, UsageError } from "../../core/errors";
import type { Diarization } from "../../core/results";
import { rounded } from "../../core/statistics";
import { type Task, warn } from "../../core/task";
import { draw } from "../../figures";
import { outputPath, Outputs, writeWhole } from "../../files/output";
import { rttm, turnLabels, turnsTable } from "../../files/turns";
import { checked, warnUnused } from "../../options/check";
import { given, type Options } from "../../options/groups";
import { channelsFor, prepareSearch } from "../solver";
import { describeSpeakers, describeTurns, listen } from "./listen";

const VOICES_ALONE =
  "With no tf, people are told apart by their voices alone. A calibration of the device adds each person's angle, tells similar voices apart, counts more surely and finds more of the overlaps";

export async function* diarizeEach(
  inputs: readonly AudioInput[],
  options?: Options<"diarize">,
): AsyncGenerator<Diarization | Failure> {
  const settings = checked("diarize", options);
  const { output, sources = "auto", csv, labels, plot } = settings;
  const calibrated = settings.tf === undefined ? undefined : await prepareSearch(settings);
  const several = calibrated && channelsFor(calibrated.tf, settings);
  const clips = await joinChannels(findClips(inputs, settings), inputs, several, settings);
  const [ofOne] = given(settings, ["labels", "plot"]);
  if (ofOne && clips.length > 1) throw new UsageError(`${ofOne} is for one recording, but there are ${clips.length}`);
  if (settings.tf === undefined && typeof (settings.channel ?? 0) !== "number")
    throw new UsageError("channel asks for several, which takes the array's calibration (--tf)");
  warnOfUnusedRate(settings, audioOf(clips));
  const outputs = new Outputs([...audioOf(clips), settings.tf, settings.noise]);
  outputs.claimAll(csv, labels, plot);
  if (!calibrated) {
    warnUnused(settings, ["angles", "freqMin", "freqMax", "noise", "ignore"], "without tf");
    warn(settings, VOICES_ALONE);
  }

  async function diarizeClip({ file, relative, audio }: Clip, task: Task): Promise<Diarization> {
    const path = output && outputs.claim(outputPath(output, relative, ".rttm"), file);
    const { found } = await listen(
      { ...sourceOf(audio, settings, file), several },
      calibrated,
      sources,
      task,
      settings,
    );
    const [speakers, turns] = [describeSpeakers(found), describeTurns(found)];
    if (path) writeWhole(path, rttm(parse(relative).name, turns));
    const result = { file, seconds: rounded(found.seconds, 3), speakers, turns, ...(path && { output: path }) };
    if (labels) writeWhole(labels, turnLabels(turns));
    if (plot) await draw(plot, "turns", result);
    return result;
  }
  const tabled: Diarization[] = [];
  for await (const result of eachEntry(clips, settings, "diarizing", diarizeClip)) {
    if (csv && !isFailure(result)) tabled.push(result);
    yield result;
  }
  if (csv && tabled.length > 0) writeWhole(csv, turnsTable(tabled));
}

/** Who spoke when, and from where. `sources` is the number of people in all; without it they are counted, up to 8. */
export function diarize(input: Input, options?: Options<"diarize">): Promise<Diarization>;
export function diarize(inputs: readonly Input[], options?: Options<"diarize">): Promise<(Diarization | Failure)[]>;
export function diarize(
  input: Input | readonly Input[],
  options?: Options<"diarize">,
): Promise<Diarization | (Diarization | Failure)[]> {
  return oneOrMany(input, options, (inputs) => diarizeEach(inputs, options));
}
