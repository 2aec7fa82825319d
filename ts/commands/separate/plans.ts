// Who gets an output, and how it is made: by their turns, or by a fixed direction.
import { fileBlocks } from "../../audio/blocks";
import { angularDistance, nearestIndex } from "../../core/angles";
import { DataError, isFailure } from "../../core/errors";
import { type Native, native } from "../../core/native";
import type { Diarization } from "../../core/results";
import { type Context, perform, type Task, warn } from "../../core/task";
import type { Settings } from "../../options/schema";
import { type Calibrated, describeTurns, listen, MOST_PEOPLE } from "../diarize/listen";
import { describeOutcome } from "../localize";
import { countOf } from "../solver";

export interface Talker<Angle = number> {
  /** `null` with no calibration. */
  angle: Angle;
  /** In degrees, if the device was calibrated at several elevations. */
  elevation?: number;
  /** Absent for an angle that was given. */
  confidence?: number;
}

export interface Plan<Angle = number> {
  /** Those who get an output. The separator may give more. */
  talkers: Talker<Angle>[];
  /** The given angles at which nobody speaks. */
  absent?: number[];
  turns?: Diarization["turns"];
  separator(sampleRate: number): Native.Separator | Native.PeopleSeparator | Native.BlindSeparator;
}

/** Degrees within which a talker who was found is the one who was named. */
const SAME = 15;
/** Seconds up to which a recording can be localized as a whole, and up to which a stated number of talkers is. */
const WHOLE = 60;
const CLIP = 12;

/** For a reading that is no step of the progress, and says what another would repeat. */
export function quietly({ threads, signal }: Context): Context {
  return { threads, signal, onWarning: () => {} };
}

/** It reads no further than `WHOLE`. */
async function lengthOf(source: Native.AudioSource, task: Task): Promise<number> {
  let seconds = 0;
  for await (const { samples, channels, sampleRate } of fileBlocks(source, task, quietly({})))
    if ((seconds += samples.length / channels / sampleRate) > WHOLE) return Infinity;
  return seconds;
}

function isHeard(angle: number, found: readonly Talker[]): boolean {
  return found.some((talker) => angularDistance(talker.angle, angle) <= SAME);
}

/**
 * The known angles, each at the elevation at which a talker was found there, and then the other talkers that were
 * found. An `unheard` angle stands for none of those.
 */
function cast(known: readonly number[], found: readonly Talker[], unheard: readonly number[]): Talker[] {
  const others = [...found];
  const named = known.map((angle) => {
    if (unheard.includes(angle)) return { angle };
    const [same] = others.splice(
      nearestIndex(
        others.map((other) => other.angle),
        angle,
      ),
      1,
    );
    const isThere = same?.elevation !== undefined && angularDistance(same.angle, angle) <= 10;
    return { angle, ...(isThere && { elevation: same.elevation }) };
  });
  return [...named, ...others].slice(0, MOST_PEOPLE);
}

export async function planFor(
  source: Native.AudioSource,
  calibrated: Calibrated,
  network: Native.Network,
  settings: Settings & Context,
  task: Task,
): Promise<Plan> {
  const [{ name }, { tf, solver }] = [source, calibrated];
  const { angle: known = [], sources = Math.max(2, known.length) } = settings;

  /** `isCounted` says that nobody vouches for the number of those who were found. */
  function fixed(found: readonly Talker[], placement: Native.Diarization["placement"], isCounted: boolean): Plan {
    const unheard = isCounted ? known.filter((angle) => !isHeard(angle, found)) : [];
    const absent = sources === "auto" ? unheard : [];
    for (const angle of absent) warn(settings, `${name} has no talker near ${angle}°, so that output is silent`);
    const talkers = cast(known, found, unheard);
    return {
      talkers: talkers.slice(0, known.length || undefined),
      absent,
      separator: (sampleRate) => new (native().Separator)(solver, network, name, talkers, placement, sampleRate),
    };
  }

  const seconds = known.length === 0 && sources === "auto" ? Infinity : await lengthOf(source, task);
  if (known.length > 0 && seconds > WHOLE) {
    const { found } = await listen(source, calibrated, settings.sources ?? "auto", task, settings);
    return fixed(
      found.speakers.map((speaker) => speaker.source!),
      found.placement,
      true,
    );
  }
  if (known.length === 0 && seconds > CLIP) {
    // Where fewer are counted than stated, one may be masked throughout, and the localizer finds them better.
    const said: string[] = [];
    const context = { ...settings, onWarning: (warning: string) => said.push(warning) };
    const { diarizer, found } = await listen(source, calibrated, seconds > WHOLE ? sources : "auto", task, context);
    if (sources === "auto" || found.speakers.length === sources || seconds > WHOLE) {
      for (const warning of said) warn(settings, warning);
      return {
        talkers: found.speakers.map((speaker) => speaker.source!),
        turns: describeTurns(found),
        separator: (rate) => new (native().PeopleSeparator)(solver, network, name, diarizer, sources !== "auto", rate),
      };
    }
  }
  const [outcome] = await perform(quietly(settings), (job) =>
    solver.localize(job, [[source, countOf(sources)]], "speech", false),
  );
  const found = describeOutcome(name, outcome!, { tf, several: source.several }, settings);
  if (isFailure(found)) throw new DataError(found.error);
  return fixed(found.sources, outcome!.answer!.placement, sources === "auto");
}
