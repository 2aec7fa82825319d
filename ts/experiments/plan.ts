import { existsSync } from "node:fs";
import { byAngle, type LabelledClip, readDataset } from "../audio/dataset";
import { warnOfUnusedRate } from "../audio/source";
import { type PairedRecordings, recordingsOf, withReferences } from "../commands/calibrate/recordings";
import { findRings } from "../commands/calibrate/rings";
import { solverName } from "../commands/solver";
import { chooseSpeech } from "../commands/train";
import { placeOf } from "../core/angles";
import type { AudioInput } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import type { Context } from "../core/task";
import { identityOf } from "../files/output";
import { isFolder } from "../files/walk";
import { warnUnused } from "../options/check";
import { given, LEARNING, MEASURING } from "../options/groups";
import { type Settings, withDefaults } from "../options/schema";
import { splitByAngle } from "./split";

/** Which files each stage gets. No file that is tested on is among the others. */
export interface Plan {
  /** Recordings, or a file of impulse responses. Absent if a calibration is given. */
  calibration?: string | PairedRecordings[];
  /** By speaker. Absent if no dictionary is learned. */
  speech?: AudioInput[][];
  test: LabelledClip[];
}

function isSame(a: string, b: string): boolean {
  return identityOf(a) !== undefined && identityOf(a) === identityOf(b);
}

/** A relative `H` leaves the response that the device's directions share to the dictionary. */
function learnsFromDataset(settings: Settings): boolean {
  const asked = given(settings, LEARNING).some((name) => settings[name] !== false);
  return asked || (solverName(settings) === "penalized" && settings.tfMethod === "improved" && !settings.tf);
}

function speakersAmong(clips: readonly LabelledClip[], root: string, settings: Settings): AudioInput[][] {
  const folders = byAngle(clips).filter(([angle]) => !settings.use90degOnly || placeOf(angle) === placeOf(90));
  if (folders.length === 0) throw new DataError(`${root} has no clips at 90° to learn from, which use90degOnly needs`);
  return chooseSpeech(
    folders.map(([, group]) => group.map(({ audio }) => audio)),
    { ...settings, use90degOnly: false },
  );
}

export async function planExperiment(dataRoot: string | undefined, settings: Settings & Context): Promise<Plan> {
  const { tf, usm, usmDataRoot, speechDataRoot, testShare, seed } = withDefaults(settings);
  const testRoot = speechDataRoot ?? dataRoot;
  if (typeof testRoot !== "string" || (!tf && typeof dataRoot !== "string"))
    throw new UsageError("An experiment needs dataRoot, or both a calibration and speechDataRoot");
  for (const root of tf ? [testRoot] : [dataRoot!, testRoot])
    if (!existsSync(root)) throw new DataError(`${root} does not exist`);
  if (tf) warnUnused(settings, MEASURING, "since a calibration is given");
  if (usm) warnUnused(settings, [...LEARNING, "usmDataRoot"], "since a dictionary is given");

  const clips = await readDataset(testRoot);
  const { train } = splitByAngle(clips, testShare, seed);
  const plan: Omit<Plan, "test"> = {};
  if (!tf && isSame(dataRoot!, testRoot)) {
    const kept = new Set(train.map(({ audio }) => audio));
    plan.calibration = withReferences(recordingsOf(findRings(dataRoot!, settings)), {
      reference: settings.reference,
    }).map(({ angle, recordings, references }) => {
      const indices = [...recordings.keys()]
        .filter((index) => kept.has(recordings[index]!))
        .slice(0, settings.nFilesPerAngle);
      if (indices.length === 0) throw new DataError(`${dataRoot} has no clip at ${angle}° left to calibrate with`);
      return {
        angle,
        recordings: indices.map((index) => recordings[index]!),
        references: indices.flatMap((index) => references[index] ?? []),
      };
    });
  } else if (!tf) {
    const rings = isFolder(dataRoot!) ? findRings(dataRoot!, settings) : [];
    const isListed = rings.length > 0 && rings.every((ring) => "angles" in ring);
    plan.calibration = isListed ? withReferences(recordingsOf(rings), settings) : dataRoot;
  }

  if (!usm && usmDataRoot && !isSame(usmDataRoot, testRoot)) plan.speech = chooseSpeech(usmDataRoot, settings);
  else if (!usm && (usmDataRoot || learnsFromDataset(settings))) plan.speech = speakersAmong(train, testRoot, settings);

  const calibrated = Array.isArray(plan.calibration) ? plan.calibration.flatMap(({ recordings }) => recordings) : [];
  const used = new Set(
    [...calibrated, ...(plan.speech?.flat() ?? [])].flatMap((audio) => identityOf(audio as string) ?? []),
  );
  const test = clips.filter(({ audio }) => !used.has(identityOf(audio as string) ?? ""));
  if (test.length === 0)
    throw new DataError(
      `${testRoot} has no clip left to test on: each angle needs at least two, or set speechDataRoot to other clips`,
    );
  if (test.length === clips.length)
    warnUnused(settings, plan.speech ? ["testShare"] : ["testShare", "seed"], "since no folder serves twice");
  if (!plan.calibration && !plan.speech)
    warnOfUnusedRate(
      settings,
      test.map(({ audio }) => audio),
    );
  return { ...plan, test };
}
