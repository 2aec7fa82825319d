import { angularDistance, nearestIndex } from "../angles";
import { readingWarnings } from "../audio/source";
import { shippedVoices } from "../models/shipped";
import type { TransferFunctions } from "../models/transfer-functions";
import { native, type Native } from "../native";
import { prepareSearch } from "../solver";
import { groupBy, mean, rounded } from "../statistics";
import { type Context, contextOf, perform } from "../task";

export interface SelfTest {
  /** Hertz: the band that holds nine tenths of the differences between directions. */
  usefulBand: [number, number];
  /** The typical difference of a direction from the mean one, in dB. */
  contrastDb: number;
  /** Per cent of simulated talkers in a quiet room that were found within 10°. */
  expectedAccuracy: number;
  /** Angles that were mistaken for each other, the most frequent first. */
  confusions: [number, number][];
}

export interface CalibrationReport {
  played: "noise" | "speech" | "impulse";
  /** Absent if it was turned off. */
  selfTest?: SelfTest;
  warnings: string[];
}

const SHORTEST_SECONDS = { noise: 1, speech: 1, impulse: 0 };
const NOISY_DB = 15;
const BARE_DB = 0.8;
const POOR_ACCURACY = 50;
/** Of one kind of warning; the rest are counted. */
const NAMED = 8;
const NEIGHBOURHOOD = 20;

function abridged(warnings: readonly string[]): string[] {
  const distinct = [...new Set(warnings)];
  return distinct.length <= NAMED
    ? distinct
    : [...distinct.slice(0, NAMED), `… and ${distinct.length - NAMED} more like that`];
}

/** What is wrong with single recordings. */
export function takeWarnings(directions: readonly Native.Takes[], { takes, played }: Native.Measured): string[] {
  const all = directions.flatMap(({ recordings, references }, direction) =>
    recordings.map(({ name }, index) => ({
      name,
      direction,
      referenceName: references[index]?.name,
      ...takes[direction]![index]!,
    })),
  );
  const each = (describe: (take: (typeof all)[number]) => string[] | string | false): string[] =>
    abridged(all.flatMap((take) => describe(take) || []));
  const copies = groupBy(all, ({ fingerprint }) => fingerprint.toPrecision(7));
  return [
    ...each(({ name, reading }) => readingWarnings(name, { ...reading, guessedChannel: undefined })),
    ...each(({ name, reading }) => readingWarnings(name, { ...reading, cutOff: false, clipped: 0 })),
    ...each(({ referenceName = "", referenceReading }) =>
      referenceReading ? readingWarnings(referenceName, { ...referenceReading, clipped: 0 }) : [],
    ),
    ...each(
      ({ name, seconds }) =>
        seconds < SHORTEST_SECONDS[played] &&
        `${name} is too short for a good measurement (${seconds.toFixed(2)} s); record 5 s or more`,
    ),
    ...each(
      ({ name, snr }) =>
        snr !== undefined &&
        snr < NOISY_DB &&
        `${name} is noisy: the played signal is only ${snr.toFixed(0)} dB above the rest; play louder or longer`,
    ),
    ...each(
      ({ name, unrelated }) =>
        unrelated &&
        `${name} does not seem to hold its reference, or is very noisy; only their mean spectra were compared`,
    ),
    ...each(({ name, direction, fingerprint }) => {
      const first = copies.get(fingerprint.toPrecision(7))![0]!;
      return played !== "impulse" && first.direction !== direction && `${name} is a duplicate of ${first.name}`;
    }),
  ];
}

/** Misses that lie near each other count as one confusion. */
function confusionsIn(misses: readonly [number, number][], angles: readonly number[]): [number, number][] {
  const pairs = misses.map(
    (miss) => miss.map((angle) => angles[nearestIndex(angles, angle)]!).toSorted((a, b) => a - b) as [number, number],
  );
  const groups = groupBy(pairs, (pair) => pair.map((angle) => Math.round(angle / NEIGHBOURHOOD)).join());
  return [...groups.values()]
    .filter((group) => group.length > 1)
    .toSorted((a, b) => b.length - a.length)
    .slice(0, 6)
    .map((group) => group[0]!);
}

export async function runSelfTest(
  tf: TransferFunctions,
  context: Context,
): Promise<{ selfTest: SelfTest; warnings: string[] }> {
  const [{ solver }, voices] = await Promise.all([
    prepareSearch({ ...contextOf(context), tf }),
    shippedVoices(context),
  ]);
  const found = await perform(context, (job) => native().assess(job, solver, voices), "testing the calibration", 1);
  const selfTest: SelfTest = {
    usefulBand: [Math.round(found.usefulBand.low), Math.round(found.usefulBand.high)],
    contrastDb: rounded(found.contrast, 1),
    expectedAccuracy: rounded(found.expectedAccuracy, 0),
    confusions: confusionsIn(found.misses, tf.angles),
  };
  if (found.contrast < BARE_DB) {
    const bare = `The responses are nearly the same in all directions (${selfTest.contrastDb} dB apart), as a bare microphone's are, so no direction can be told. Put the microphone in an irregular body`;
    // The self-test plays through the measured responses, so their own noise would pass for direction.
    const chance = mean(tf.angles.flatMap((a) => tf.angles.map((b) => Number(angularDistance(a, b) <= 10))));
    return { selfTest: { ...selfTest, expectedAccuracy: rounded(100 * chance, 0), confusions: [] }, warnings: [bare] };
  }
  const warnings = abridged(
    found.duplicates.map(
      ([a, b]) =>
        `${tf.angles[a]}° and ${tf.angles[b]}° have the same response: a duplicate recording, or a symmetric body`,
    ),
  );
  if (selfTest.expectedAccuracy < POOR_ACCURACY) {
    warnings.push(
      `Only ${selfTest.expectedAccuracy}% of simulated talkers were found: the directions differ too little in this band. Try a less regular body, or a wider band`,
    );
  }
  return { selfTest, warnings };
}

export function describeSelfTest({ usefulBand, contrastDb, expectedAccuracy, confusions }: SelfTest): string[] {
  const otherwise =
    expectedAccuracy < POOR_ACCURACY
      ? "It will confuse most directions."
      : "No directions are confused more than now and then.";
  return [
    `Useful band: ${usefulBand[0]} to ${usefulBand[1]} Hz. Directions differ by ${contrastDb} dB.`,
    `Accuracy to expect in a quiet room: about ${expectedAccuracy}% within 10°.`,
    confusions.length > 0 ? `It will confuse ${confusions.map(([a, b]) => `${a}° with ${b}°`).join(", ")}.` : otherwise,
  ];
}
