// One recording through the diarizer, for diarize and for separate.
import { fileBlocks, readAhead } from "../../audio/blocks";
import type { TransferFunctions } from "../../core/data";
import { DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import type { Diarization } from "../../core/results";
import { rounded } from "../../core/statistics";
import { type Context, type Task, warn } from "../../core/task";
import { trackerWarnings } from "../track/tracker";

export const MOST_PEOPLE = 8;

export interface Calibrated {
  tf: TransferFunctions;
  solver: Native.Solver;
}

export interface Listened {
  /** It has heard the whole recording. */
  diarizer: Native.Diarizer;
  found: Native.Diarization;
}

/** With no calibration, it goes by the voices alone. */
export async function listen(
  source: Native.AudioSource,
  calibrated: Calibrated | undefined,
  people: number | "auto",
  task: Task,
  context: Context,
): Promise<Listened> {
  const { name } = source;
  let diarizer: Native.Diarizer | undefined;
  for await (const { samples, sampleRate, last, seconds } of readAhead(fileBlocks(source, task, context))) {
    const options = { name, sampleRate, seconds, ...(people !== "auto" && { people }) };
    diarizer ??= await task.call((job) => new (native().Diarizer)(job, calibrated?.solver, options));
    const found = await task.call((job) => diarizer!.push(job, samples, last));
    if (!found?.seconds) continue;
    if (calibrated)
      for (const warning of trackerWarnings(name, found.warnings, calibrated.tf, source.several))
        warn(context, warning);
    if (found.warnings.crowded)
      warn(context, `${name} seems to have more than the limit of ${MOST_PEOPLE} people, so some of them share an id`);
    if (people !== "auto" && found.speakers.length < people)
      warn(context, `${name} has too little speech for ${people} people; ${found.speakers.length} were found`);
    return { diarizer, found };
  }
  throw new DataError(`${name} is empty: it holds no samples`);
}

export function describeTurns({ turns }: Native.Diarization): Diarization["turns"] {
  return turns.map(({ start, end, id, position }) => ({
    start: rounded(start, 3),
    end: rounded(end, 3),
    id,
    angle: position ? rounded(position.angle, 3) : null,
    ...(position?.velocity && { speed: rounded(position.velocity, 1) }),
  }));
}

export function describeSpeakers({ speakers }: Native.Diarization): Diarization["speakers"] {
  return speakers.map(({ id, source, seconds }) => ({ id, angle: null, ...source, seconds: rounded(seconds, 3) }));
}
