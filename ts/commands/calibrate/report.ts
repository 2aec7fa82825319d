import { angularDistance, nearestIndex } from "../../core/angles";
import type { CalibrationReport, SelfTest, TransferFunctions } from "../../core/data";
import type { Native } from "../../core/native";
import { groupBy, mean, median, rounded } from "../../core/statistics";
import { type Context, perform } from "../../core/task";
import { shippedVoices } from "../../models/shipped";
import type { Settings } from "../../options/schema";
import { prepareSearch } from "../solver";
import { describeRoom } from "./room";
import { abridged } from "./takes";

/** Good bodies have about 4 dB. A higher bar would also refuse weak ones that still work. */
const BARE_DB = 0.8;
/** Under this, an answer is more likely wrong than right. */
const POOR_ACCURACY = 50;
/** A wider step is blamed for a poor self-test before the body is. */
const COARSE_DEGREES = 16;
/** Points of accuracy that a wrong elevation may cost a body that is said to mind it little. */
const MILD_LOSS = 15;
/** A line of bare microphones that was measured all round gets about half. */
const POOR_ARRAY = 70;
const NEIGHBOURHOOD = 20;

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

async function testArray(
  { angles, freqs }: TransferFunctions,
  solver: Native.Solver,
  context: Context,
): Promise<{ selfTest: SelfTest; warnings: string[] }> {
  const rehearse = (job: Native.Job) => solver.rehearse(job);
  const { trials, misses, contrast } = await perform(context, rehearse, "testing the calibration", 1);
  const selfTest: SelfTest = {
    usefulBand: [Math.round(freqs[0]!), Math.round(Math.min(freqs.at(-1)!, 8000))],
    contrastDb: rounded(contrast, 1),
    expectedAccuracy: rounded(100 * (1 - misses.length / trials), 0),
    inRoom: true,
    confusions: confusionsIn(misses, angles),
  };
  const poor = `Only ${selfTest.expectedAccuracy}% of simulated talkers were found: the microphones are too close together, or lie on a line with no body to tell its sides apart`;
  return { selfTest, warnings: selfTest.expectedAccuracy < POOR_ARRAY ? [poor] : [] };
}

export async function runSelfTest(
  tf: TransferFunctions,
  room: Native.Room | undefined,
  context: Settings & Context,
): Promise<{ selfTest: SelfTest; warnings: string[] }> {
  const { solver } = await prepareSearch({ ...context, tf });
  if (tf.array) return testArray(tf, solver, context);
  const voices = await shippedVoices(context);
  const found = await perform(context, (job) => solver.assess(job, voices, room), "testing the calibration", 1);
  const selfTest: SelfTest = {
    usefulBand: [Math.round(found.usefulBand.low), Math.round(found.usefulBand.high)],
    contrastDb: rounded(found.contrast, 1),
    expectedAccuracy: rounded(found.expectedAccuracy, 0),
    inRoom: found.inRoom,
    ...(found.atAnglesOnly && { atAnglesOnly: true }),
    ...(found.otherElevation && {
      otherHeight: { degrees: rounded(found.otherElevation[0], 0), accuracy: rounded(found.otherElevation[1], 0) },
    }),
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
    const step = median(tf.angles.map((angle, index) => angularDistance(angle, tf.angles.at(index - 1)!)));
    const cause =
      step > COARSE_DEGREES
        ? `angles ${rounded(step, 0)}° apart say too little of those between them. Calibrate every 10°`
        : "the directions differ too little in this band. Try a less regular body, or a wider band";
    warnings.push(`Only ${selfTest.expectedAccuracy}% of simulated talkers were found: ${cause}`);
  }
  return { selfTest, warnings };
}

function describeElevation({ expectedAccuracy, otherHeight }: SelfTest): string {
  if (!otherHeight)
    return "That holds for talkers at the loudspeaker's elevation alone. For others, calibrate at several elevations.";
  const verdict = expectedAccuracy - otherHeight.accuracy > MILD_LOSS ? "much" : "little";
  return `Elevation matters ${verdict} for this body: the lowest ring alone would find ${otherHeight.accuracy}% of talkers ${otherHeight.degrees}° higher.`;
}

export function describeSelfTest(selfTest: SelfTest, ofArray = false): string[] {
  const { usefulBand, contrastDb, expectedAccuracy, confusions, inRoom, atAnglesOnly } = selfTest;
  const otherwise =
    expectedAccuracy < POOR_ACCURACY
      ? "It will confuse most directions."
      : "No directions are confused more than now and then.";
  const talkers = atAnglesOnly
    ? "at the calibrated angles alone, which are too far apart to find anyone between them"
    : inRoom
      ? "anywhere in such a room, about as far away as the loudspeaker"
      : "at any angle, with no reverberation";
  const confused =
    confusions.length > 0 ? `It will confuse ${confusions.map(([a, b]) => `${a}° with ${b}°`).join(", ")}.` : otherwise;
  if (ofArray)
    return [
      `Accuracy to expect from talkers at these angles in a living room: about ${expectedAccuracy}% within 10°.`,
      confused,
    ];
  return [
    `Useful band: ${usefulBand[0]} to ${usefulBand[1]} Hz. Directions differ by ${contrastDb} dB.`,
    `Accuracy to expect from talkers ${talkers}: about ${expectedAccuracy}% within 10°.`,
    describeElevation(selfTest),
    confused,
  ];
}

export function describeReport({ driftPpm, room, selfTest }: CalibrationReport, ofArray = false): string[] {
  return [
    ...(driftPpm === undefined ? [] : [`Clock drift: ${driftPpm} ppm${driftPpm === 0 ? "" : ", which was undone"}.`]),
    ...(room ? [describeRoom(room)] : []),
    ...(selfTest ? describeSelfTest(selfTest, ofArray) : []),
  ];
}
