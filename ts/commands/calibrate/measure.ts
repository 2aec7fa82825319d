// From recordings or impulse responses to the responses of each direction.
import { isBytes, isSamples } from "../../audio/inputs";
import { severalOf } from "../../audio/microphones";
import { sourceOf } from "../../audio/source";
import type { AudioInput, CalibrationReport, TransferFunctions } from "../../core/data";
import { DataError, UsageError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform } from "../../core/task";
import { pathOf } from "../../core/urls";
import { Outputs } from "../../files/output";
import { isFolder } from "../../files/walk";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { liveChannels, measureArray } from "./array";
import { selectColumns } from "./columns";
import { readImpulseResponses } from "./impulse-responses";
import { type MeasuredTake, measureTake } from "./one-take";
import {
  type AngleRecordings,
  areTakes,
  checkList,
  type ElevationTake,
  type PairedRecordings,
  recordingsOf,
  withReferences,
} from "./recordings";
import { findRings, type Ring } from "./rings";
import { driftOf, takeWarnings } from "./takes";

export interface Measurement {
  tf: TransferFunctions;
  report: CalibrationReport;
  room?: Native.Room;
  /** Whether there is a room at all, which magnitudes alone can show. */
  inRoom: boolean;
}

export type Recorded = AudioInput | readonly AngleRecordings[] | readonly ElevationTake[];

function labelOf(input: Recorded): string {
  return typeof input === "string" ? input : Array.isArray(input) ? "The list" : "The take";
}

function isTake(input: Recorded): input is AudioInput {
  return typeof input === "string"
    ? !isFolder(input)
    : isSamples(input) || isBytes(input) || (input as { samples?: unknown })?.samples !== undefined;
}

/** `first` is an array's first microphone, whose own response is measured as a single one's is. */
function directionOf(
  { recordings, references, ...direction }: PairedRecordings,
  settings: Settings,
  first?: number,
): Native.Takes {
  const where = `${direction.angle}°${direction.elevation === undefined ? "" : `, elevation ${direction.elevation}°`}`;
  return {
    direction,
    fromOneTake: false,
    recordings: recordings.map((audio, index) => ({
      ...sourceOf(audio, { ...settings, channel: first ?? settings.channel }, `Recording ${index} at ${where}`),
      role: "take",
    })),
    references: references.map((audio) => ({
      ...sourceOf(audio, settings, `The reference at ${where}`),
      role: "reference",
    })),
  };
}

function calibratorFor(name: string, settings: Settings & Context): Promise<Native.Calibrator> {
  return perform(settings, (job) => new (native().Calibrator)(job, name, withDefaults(settings).sampleRate));
}

/** None for a list of each angle's recordings. */
function ringsOf(input: Recorded, settings: Settings & Context): readonly Ring[] {
  if (isTake(input)) return [{ take: input }];
  if (areTakes(input)) return input.map(({ take, ...others }) => ({ ...others, take: pathOf(take) }));
  return typeof input === "string" ? findRings(input, settings) : [];
}

async function fromRecordings(input: Recorded, settings: Settings & Context): Promise<Measurement> {
  const { played } = withDefaults(settings);
  warnUnused(settings, ["angles", "ear", "elevations"], "on recordings, which name their own angles");
  const rings = ringsOf(input, settings);
  const found = withReferences(
    rings.length > 0 ? recordingsOf(rings) : checkList(input as AngleRecordings[]),
    settings,
  );
  const takes = rings.filter((ring) => "take" in ring);
  const referenced = takes.length > 0 || found.some(({ references }) => references.length > 0);
  if (referenced && played === "impulse") throw new UsageError("Impulse responses take no reference");
  if (referenced && played === "speech")
    warnUnused(settings, ["played"], "with a reference, which shows what was played");
  if (found.length === 0 && takes.length > 0) warnUnused(settings, ["nFilesPerAngle"], "on one take");
  new Outputs([
    settings.reference,
    ...takes.flatMap(({ take, reference }) => [take, reference]),
    ...found.flatMap(({ recordings, references }) => [...recordings, ...references]),
  ]).claimAll(settings.output, settings.plot);

  const asked = severalOf(settings);
  const firsts = [...takes.map(({ take }) => take), ...found.map(({ recordings }) => recordings[0]!)];
  const live =
    asked &&
    (await liveChannels(
      labelOf(input),
      firsts.map((audio) => sourceOf(audio, settings)),
      asked,
      settings,
    ));
  const heard: MeasuredTake[] = [];
  for (const { take, elevation, reference = settings.reference } of takes)
    heard.push(await measureTake(take, elevation, { ...settings, reference }, live));
  const directions = [
    ...found.map((paired) => directionOf(paired, settings, live?.channels[0])),
    ...heard.flatMap((take) => take.directions),
  ].toSorted(({ direction: a }, { direction: b }) => (a.elevation ?? 0) - (b.elevation ?? 0) || a.angle - b.angle);
  if (directions.length < 2 || directions.length > 3600)
    throw new DataError(`${labelOf(input)} has ${directions.length} angle(s), outside the limits of 2 to 3600`);
  const total = directions.reduce((sum, { recordings }) => sum + recordings.length, 0);
  const calibrator = await calibratorFor(labelOf(input), settings);
  const measured = await perform(
    settings,
    (job) => calibrator.measure(job, directions, played === "auto" ? undefined : played),
    "calibrating",
    total,
  );
  const readings = [
    ...heard.map(({ reading }) => reading),
    ...measured.takes.flatMap((reports, index) =>
      directions[index]!.fromOneTake
        ? []
        : reports.flatMap((take) => [take.reading, take.referenceReading ?? []].flat()),
    ),
  ];
  if (settings.channel && readings.every(({ channels }) => channels === 1))
    warnUnused(settings, ["channel"], "on takes and a reference that have only one");
  const driftPpm = driftOf(measured, heard);
  const array = live && (await measureArray(calibrator, directions, live, measured.played, settings));
  return {
    tf: { ...measured.calibration, ...(array && { array }) },
    room: measured.room,
    inRoom: measured.inRoom,
    report: {
      played: measured.played,
      ...(driftPpm !== undefined && { driftPpm }),
      ...(heard.length > 0 && { spoiled: heard.flatMap(({ spoiled }) => spoiled) }),
      warnings: [
        ...(live?.warnings ?? []),
        ...heard.flatMap(({ warnings }) => warnings),
        ...takeWarnings(directions, measured),
      ],
    },
  };
}

function tiltWarning(path: string, degrees: number): string {
  return `${path} has no level ring round the listener: the nearest one strays by up to ${degrees.toFixed(0)}°, so talkers at the device's own height may be missed. Choose the rings with --elevations`;
}

async function fromImpulseResponses(path: string, settings: Settings & Context): Promise<Measurement> {
  warnUnused(settings, ["reference", "played", "nFilesPerAngle"], "on a file of impulse responses");
  new Outputs([path]).claimAll(settings.output, settings.plot);
  const { angles, elevations, taps, channels, tilt, sampleRate: tapsRate } = await readImpulseResponses(path, settings);
  const asked = severalOf(settings);
  // Any run of the matrix is interleaved by channel, and the high rate has all of it looked at.
  const whole = { name: path, samples: taps.data, interleaved: channels, sampleRate: 768_000 };
  const live = asked && (await liveChannels(path, [whole], asked, settings));
  const columnsAt = (direction: number): number[] =>
    Array.from({ length: channels }, (_, channel) => direction * channels + channel);
  const first = live
    ? selectColumns(
        taps,
        angles.map((_, direction) => direction * channels + live.channels[0]!),
      )
    : taps;
  const directions = angles.map((angle, index) => ({ angle, elevation: elevations?.[index] }));
  const calibrator = await calibratorFor(path, settings);
  const { calibration, room, inRoom } = await perform(
    settings,
    (job) => calibrator.measureTaps(job, directions, first, tapsRate),
    "calibrating",
    angles.length,
  );
  const takesAt = (direction: Native.Direction, index: number): Native.Takes => ({
    direction,
    fromOneTake: false,
    recordings: [{ ...whole, samples: selectColumns(taps, columnsAt(index)).data, sampleRate: tapsRate }],
    references: [],
  });
  const array = live && (await measureArray(calibrator, directions.map(takesAt), live, "impulse", settings));
  return {
    tf: { ...calibration, ...(array && { array }) },
    room,
    inRoom,
    report: { played: "impulse", warnings: [...(live?.warnings ?? []), ...(tilt ? [tiltWarning(path, tilt)] : [])] },
  };
}

export async function measure(input: Recorded, settings: Settings & Context): Promise<Measurement> {
  const isFile = typeof input === "string" && !isFolder(input);
  return isFile && (await perform(settings, () => native().fileKind(input))) !== "audio"
    ? fromImpulseResponses(input, settings)
    : fromRecordings(input, settings);
}
