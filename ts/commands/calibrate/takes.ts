import { readingWarnings } from "../../audio/source";
import { angularDistance } from "../../core/angles";
import type { Native } from "../../core/native";
import { groupBy, median, rounded } from "../../core/statistics";

const SHORTEST_SECONDS = { noise: 1, speech: 1, impulse: 0 };
/** A higher bar names more takes that would do, and a lower one misses spoiled ones. */
export const NOISY_DB = 15;
/** A head's shadow takes up to some 20 dB, but not from one angle to the next. */
const SILENT_UNDER_ALL_DB = 28;
const SILENT_UNDER_NEIGHBOURS_DB = 15;
const NEIGHBOURS_DEGREES = 20;
/** Of one kind of warning; the rest are counted. */
const NAMED = 8;

const SPOILED: Record<NonNullable<Native.TakeReport["spoiled"]>, string> = {
  EndsEarly:
    "ends before the played signal does, so the last of a sweep's band is lost. Sound comes out late, so record a second longer",
  StartsLate: "lacks the start of the played signal: the loudspeaker woke late. Put a second of other sound before it",
  Dropout: "has a dropout, where the player or the recorder fell silent. Use a larger buffer or a cable",
  Slip: "has lost samples, or repeats some: the recorder missed a buffer. Use a larger one",
  Click: "has a click or a knock in it",
};

export function abridged(warnings: readonly string[]): string[] {
  const distinct = [...new Set(warnings)];
  return distinct.length <= NAMED
    ? distinct
    : [...distinct.slice(0, NAMED), `… and ${distinct.length - NAMED} more like that`];
}

/** The clock drift: parts per million by which the recordings run longer than what was played. */
export function driftOf({ takes }: Native.Measurement, rounds: readonly { drift: number }[]): number | undefined {
  const drifts = [...takes.flat(), ...rounds].flatMap(({ drift }) => drift ?? []);
  return drifts.length > 0 ? rounded(median(drifts), 0) + 0 : undefined;
}

/** What is wrong with single recordings. */
export function takeWarnings(directions: readonly Native.Takes[], { takes, played }: Native.Measurement): string[] {
  const all = directions.flatMap(({ recordings, references, direction: { angle }, fromOneTake }, direction) =>
    (fromOneTake ? [] : recordings).map(({ name }, index) => ({
      name,
      angle,
      direction,
      referenceName: references[index]?.name,
      ...takes[direction]![index]!,
    })),
  );
  type Take = (typeof all)[number];
  const each = (describe: (take: Take) => string[] | string | false): string[] =>
    abridged(all.flatMap((take) => describe(take) || []));
  const copies = groupBy(all, ({ fingerprint }) => fingerprint);
  const usual = median(all.map(({ level }) => level));
  const isSilent = (take: Take): boolean => {
    // Whatever holds the reference was heard, however faintly.
    if (played !== "noise" || take.snr !== undefined || take.level > usual - SILENT_UNDER_NEIGHBOURS_DB) return false;
    const near = all.filter(
      (other) => other !== take && angularDistance(other.angle, take.angle) <= NEIGHBOURS_DEGREES,
    );
    const under = (other: Take): boolean => take.level < other.level - SILENT_UNDER_NEIGHBOURS_DB;
    return take.unrelated || take.level < usual - SILENT_UNDER_ALL_DB || (near.length > 0 && near.every(under));
  };
  return [
    ...each(({ name, reading }) => readingWarnings(name, { ...reading, guessedChannel: undefined })),
    ...each(({ name, reading }) => readingWarnings(name, { guessedChannel: reading.guessedChannel })),
    ...each(({ referenceName = "", referenceReading }) =>
      referenceReading ? readingWarnings(referenceName, { ...referenceReading, clipped: 0 }) : [],
    ),
    ...each(
      (take) =>
        isSilent(take) &&
        `${take.name} is silent: it is ${(usual - take.level).toFixed(0)} dB under the other takes. Was the loudspeaker off? Record ${take.angle}° again`,
    ),
    ...each(
      ({ name, seconds }) =>
        seconds < SHORTEST_SECONDS[played] &&
        `${name} is too short for a good measurement (${seconds.toFixed(2)} s); record 5 s or more`,
    ),
    ...each(({ name, spoiled }) => spoiled !== undefined && `${name} ${SPOILED[spoiled]}`),
    ...each(
      ({ name, snr, spoiled }) =>
        !spoiled &&
        snr !== undefined &&
        snr < NOISY_DB &&
        `${name} is noisy: the played signal is only ${snr.toFixed(0)} dB above the rest; play louder or longer`,
    ),
    ...each(
      (take) =>
        take.unrelated &&
        !isSilent(take) &&
        `${take.name} does not seem to hold its reference, or is very noisy; only their mean spectra were compared`,
    ),
    ...each(({ name, direction, fingerprint }) => {
      const first = copies.get(fingerprint)![0]!;
      return played !== "impulse" && first.direction !== direction && `${name} is a duplicate of ${first.name}`;
    }),
  ];
}
