import { type Clip, eachEntry, findClips, oneOrMany, audioOf } from "../../audio/batch";
import { fileBlocks } from "../../audio/blocks";
import { joinChannels } from "../../audio/channel-files";
import { faultWarnings } from "../../audio/microphones";
import { type AudioOutput, Sink } from "../../audio/sink";
import { sourceOf, warnOfUnusedRate } from "../../audio/source";
import type { AudioInput, Input } from "../../core/data";
import { type Failure, UsageError } from "../../core/errors";
import { native } from "../../core/native";
import type { Diarization } from "../../core/results";
import { type Context, perform, type Task } from "../../core/task";
import { outputPath, Outputs } from "../../files/output";
import { modelPath } from "../../models/shipped";
import { checked, warnUnused } from "../../options/check";
import type { Options } from "../../options/groups";
import type { Settings } from "../../options/schema";
import { MOST_PEOPLE } from "../diarize/listen";
import { channelsFor, prepareSearch, requireCalibrated } from "../solver";
import { warnOnce } from "../track/tracker";
import { type Plan, planFor, quietly, type Talker } from "./plans";
import { planByVoices } from "./voices";

export interface SeparatedSource<Angle = number> extends Talker<Angle>, AudioOutput {
  /** Where there are `turns`: the id that `diarize` gives, which is also the number in the output's name. */
  id?: number;
}

export interface Separation<Angle = number> {
  file: string;
  sampleRate: number;
  /** With a calibration, the strongest is first. Each is aligned with the input, and of its length. */
  sources: SeparatedSource<Angle>[];
  /** Who spoke when, unless the talkers were separated throughout. */
  turns?: Diarization["turns"];
}

type Calibrated = Options<"separate"> & Required<Pick<Settings, "tf">>;

function refuseDirections(settings: Settings & Context): undefined {
  if (settings.angle) throw new UsageError("angle needs tf, the device's calibration");
  if (typeof (settings.channel ?? 0) !== "number")
    throw new UsageError("channel asks for several, which takes the array's calibration (--tf)");
  warnUnused(settings, ["usm", "angles", "freqMin", "freqMax", "noise", "ignore"], "without tf");
}

export async function* separateEach(
  inputs: readonly AudioInput[],
  options: Options<"separate">,
): AsyncGenerator<Separation<number | null> | Failure> {
  const settings = checked("separate", options);
  const { output, angle: known = [], sources = Math.max(2, known.length) } = settings;
  const calibrated = settings.tf === undefined ? refuseDirections(settings) : await prepareSearch(settings);
  const several = calibrated && channelsFor(calibrated.tf, settings);
  if (calibrated) requireCalibrated(known, calibrated.tf);
  if (several) warnUnused(settings, ["model"], "on an array");
  const { model = modelPath("separator") } = settings;
  const network = await perform(settings, (job) => native().readNetwork(job, model, "separate"));
  if (known.length > (sources === "auto" ? MOST_PEOPLE : Math.min(sources, MOST_PEOPLE)))
    throw new UsageError(`angle lists ${known.length} talkers, which is more than sources allows`);
  const clips = await joinChannels(findClips(inputs, settings), inputs, several, settings);
  warnOfUnusedRate(settings, audioOf(clips));
  const outputs = new Outputs([...audioOf(clips), settings.tf, settings.usm, settings.noise, settings.model]);

  async function split({ file, relative, audio }: Clip, task: Task): Promise<Separation<number | null>> {
    const claim = (id: number): string | undefined =>
      output && outputs.claim(outputPath(output, relative, `_${id}.wav`), file);
    // The first name is claimed in the order of the inputs, so that which of two rivals fails does not depend on timing.
    const [first, source] = [claim(1), { ...sourceOf(audio, settings, file), several }];
    const say = warnOnce(settings);
    const said = { ...settings, onWarning: (warning: string) => say([warning]) };
    const plan: Plan<number | null> = await (calibrated
      ? planFor(source, calibrated, network, said, task)
      : planByVoices(source, network, said, task));
    const { talkers, absent = [], turns } = plan;
    const paths = talkers.map((_, index) => (index === 0 ? first : claim(index + 1)));
    const sinks = paths.map((path) => new Sink(task, path, settings.bits));
    let [separator, rate] = [undefined as ReturnType<Plan["separator"]> | undefined, 0];
    try {
      for await (const { samples, sampleRate, last } of fileBlocks(source, task, quietly(settings))) {
        rate = sampleRate;
        if (talkers.length === 0) break;
        separator ??= await task.call(() => plan.separator(sampleRate));
        const parts = await task.call((job) => separator!.push(job, samples, last));
        for (const [index, sink] of sinks.entries())
          await sink.write(parts[index]!, sampleRate, last, absent.includes(talkers[index]!.angle!) ? 0 : 1);
      }
      if (separator && "faults" in separator) {
        const fixed = separator;
        say(faultWarnings(file, await task.call((job) => fixed.faults(job)), several?.channels));
      }
      const made = sinks.map((sink, index) => ({
        ...(turns && { id: index + 1 }),
        ...talkers[index]!,
        ...sink.commit(),
      }));
      return { file, sampleRate: rate, sources: made, ...(turns && { turns }) };
    } finally {
      for (const sink of sinks) sink.discard();
    }
  }
  yield* eachEntry(clips, settings, "separating", split);
}

/**
 * One signal for each talker, two by default: as `<name>_1.wav`, … in the `output` folder, or else as samples. With
 * `sources: "auto"`, each is one of `diarize`'s people, and is silent while they are.
 */
export function separate(input: Input, options: Calibrated): Promise<Separation>;
export function separate(inputs: readonly Input[], options: Calibrated): Promise<(Separation | Failure)[]>;
/** With no `tf`, the talkers of one channel are told apart by their voices, and have no angle. */
export function separate(input: Input, options?: Options<"separate">): Promise<Separation<number | null>>;
export function separate(
  inputs: readonly Input[],
  options?: Options<"separate">,
): Promise<(Separation<number | null> | Failure)[]>;
export function separate(
  input: Input | readonly Input[],
  options: Options<"separate"> = {},
): Promise<Separation<number | null> | (Separation<number | null> | Failure)[]> {
  return oneOrMany(input, options, (inputs) => separateEach(inputs, options));
}
