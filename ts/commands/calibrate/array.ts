// A calibration of several microphones: from their positions, or as measured.
import { collect, inOrder } from "../../audio/batch";
import { faultWarnings } from "../../audio/microphones";
import type { Geometry, MicrophoneArray, TransferFunctions } from "../../core/data";
import { about, DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { groupBy } from "../../core/statistics";
import { type Context, perform, threadsOf } from "../../core/task";
import { readGeometry } from "../../files/geometry";
import { Outputs } from "../../files/output";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";

export interface Live {
  channels: number[];
  of: number;
  warnings: string[];
}

/** The channels of `takes` that are microphones of their own, and work in all of them. */
export async function liveChannels(
  name: string,
  takes: readonly Native.AudioSource[],
  asked: Native.Several,
  context: Context,
): Promise<Live> {
  const survey = (take: Native.AudioSource, several: Native.Several): Promise<Native.Survey> =>
    perform(context, (job) => native().surveyChannels(job, { ...take, several }));
  const of = (await survey(takes[0]!, {})).channels;
  const listed = asked.channels ?? [...Array(of).keys()];
  const surveys = await collect(inOrder(takes, threadsOf(context), (take) => survey(take, { channels: listed, of })));
  const found = groupBy(
    surveys.flatMap(({ faults }) => faults),
    ({ channel }) => channel,
  );
  // Two microphones may hear alike from some directions, as a head's ears do in front. One that fails spoils any take.
  const isBad = (own: Native.Fault[]): boolean =>
    own.some(({ cause }) => cause !== "copy") || 2 * own.length > takes.length;
  const faults = [...found.values()].filter(isBad).map((own) => own.find(({ cause }) => cause !== "copy") ?? own[0]!);
  const channels = listed.filter((_, index) => faults.every(({ channel }) => channel !== index));
  const warnings = faultWarnings(name, faults, listed).map((warning) => warning.replace(" while it is", ""));
  if (channels.length < 2)
    throw new DataError(`${warnings.join(". ")}. An array needs two live microphones; leave out --channel for one`);
  return { channels, of, warnings };
}

export async function measureArray(
  calibrator: Native.Calibrator,
  directions: readonly Native.Takes[],
  { channels, of }: Live,
  played: Native.Measurement["played"],
  context: Context,
): Promise<MicrophoneArray> {
  const whole = directions.map((takes) => ({
    ...takes,
    recordings: takes.recordings.map((take) =>
      takes.fromOneTake ? { ...take, several: {} } : { ...take, several: { channels, of } },
    ),
  }));
  const total = directions.reduce((sum, { recordings }) => sum + recordings.length, 0);
  const measure = (job: Native.Job) => calibrator.measureArray(job, whole, played);
  return { channels, of, responses: await perform(context, measure, "comparing the microphones", total) };
}

/** Bare microphones have no spectral cues, so `H` is flat. */
export async function fromGeometry(
  input: string | Geometry,
  settings: Settings & Context,
): Promise<{ tf: TransferFunctions; warnings: string[] }> {
  warnUnused(settings, ["reference", "played", "nFilesPerAngle", "angles", "ear", "elevations"], "on a geometry");
  if (settings.channel !== "all") warnUnused(settings, ["channel"], "on a geometry, which can list its own channels");
  new Outputs([input]).claimAll(settings.output, settings.plot);
  const { array, layout } = await readGeometry(input);
  const { sampleRate } = withDefaults(settings);
  const tf = about("The geometry", () => native().calibrateGeometry(array, sampleRate));
  const line = `The microphones lie on a line, which cannot tell its two sides apart. Answers run from ${tf.angles[0]}° to ${tf.angles.at(-1)}°, and a talker on the other side is taken for their mirror image`;
  return { tf, warnings: layout.isLine ? [line] : [] };
}
