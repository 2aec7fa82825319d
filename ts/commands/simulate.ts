import { join } from "node:path";
import { collect, findClips, inOrder } from "../audio/batch";
import { writeWav } from "../audio/sink";
import { sourceOf } from "../audio/source";
import { angularDistance, nearestIndex, wrapped } from "../core/angles";
import type { AudioInput } from "../core/data";
import { about, DataError, isFailure, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { Random } from "../core/random";
import { rounded } from "../core/statistics";
import { type Context, Task, threadsOf, warn } from "../core/task";
import { pathOf } from "../core/urls";
import { csv } from "../files/csv";
import { isGeometryName, readGeometry } from "../files/geometry";
import { Outputs, writeWhole } from "../files/output";
import { findAudio, isFolder } from "../files/walk";
import { shippedVoices } from "../models/shipped";
import { checked, required, warnUnused } from "../options/check";
import type { Options } from "../options/groups";
import { type Defaulted, type Settings, withDefaults } from "../options/schema";
import { selectColumns } from "./calibrate/columns";
import { readImpulseResponses } from "./calibrate/impulse-responses";

export interface Simulation {
  /** The folder: `labels.csv`, `mixtures`, `clean`, `calibration`, and `talkers` if a scene has several. */
  output: string;
  clips: number;
  /** Those of the calibration set. */
  angles: number[];
  sampleRate: number;
}

interface Material {
  voices: Native.AudioSource[];
  noises: Native.AudioSource[];
  measured: readonly number[];
  length: number;
}

const CALIBRATION_SECONDS = 4;
const LEAST_APART = 20;

function sourcesIn(input: AudioInput, settings: Defaulted & Context): Native.AudioSource[] {
  return findClips([input], settings).map((clip) => {
    if (isFailure(clip)) throw new DataError(clip.error);
    return sourceOf(clip.audio, settings);
  });
}

function spreadOut(angles: readonly number[], apart: number): number[] {
  return angles.reduce<number[]>(
    (kept, angle) => (kept.every((other) => angularDistance(other, angle) >= apart - 1e-6) ? [...kept, angle] : kept),
    [],
  );
}

function placeTalkers(
  random: Random,
  measured: readonly number[],
  { talkers, talkerAngles, speed, seconds }: Defaulted,
): number[] {
  const nearest = (angle: number): number => measured[nearestIndex(measured, angle)]!;
  const isMeasured = (angle: number): boolean => angularDistance(nearest(angle), angle) <= 10;
  const stray = talkerAngles?.find((angle) => !isMeasured(angle));
  if (stray !== undefined)
    throw new UsageError(`talkerAngles holds ${stray}°, but there is no response within 10° of that`);
  const staysMeasured = (start: number): boolean =>
    Array.from({ length: 21 }, (_, step) => start + (speed * seconds * step) / 20).every(isMeasured);
  for (let attempt = 0; attempt < 200; attempt++) {
    const placed = spreadOut(
      random.shuffled(talkerAngles?.map(nearest) ?? measured).slice(0, 50 * talkers),
      talkerAngles ? 1e-3 : LEAST_APART,
    ).slice(0, talkers);
    if (placed.length === talkers && (speed === 0 || staysMeasured(placed[0]!))) return placed;
  }
  throw new UsageError(
    `There is no room among the measured angles for ${talkers} talker(s)${speed === 0 ? "" : ` moving at ${speed}° a second`}`,
  );
}

function planScene(
  random: Random,
  { voices, noises, measured, length }: Material,
  settings: Defaulted,
): Native.ScenePlan {
  const draw = (range: number | readonly [number, number]): number =>
    rounded(typeof range === "number" ? range : random.between(...range), 2);
  const cast = random.shuffled(voices);
  const angles = placeTalkers(random, measured, settings);
  return {
    length,
    talkers: angles.map((angle, index) => ({
      speech: cast[index % cast.length]!,
      angle,
      speed: index === 0 ? settings.speed : 0,
    })),
    snr: draw(settings.snr),
    noise: random.pick(noises),
    noiseAngle: settings.noiseField === "directional" ? random.pick(measured) : undefined,
    rt60: draw(settings.rt60),
    directToReverb: settings.directToEcho,
    seed: random.uint32(),
  };
}

/** A moving talker's label is their angle at the middle of the clip. */
function labelTable(
  scenes: readonly { name: string; plan: Native.ScenePlan }[],
  seconds: number,
  lowest: number,
): string {
  const middle = (angle: number, speed: number): number =>
    speed === 0 ? angle : rounded(wrapped(angle + (speed * seconds) / 2, lowest), 2);
  const rows = scenes.flatMap(({ name, plan }) =>
    plan.talkers.map(({ angle, speed }) => [
      `mixtures/${name}.wav`,
      middle(angle, speed),
      angle,
      speed,
      plan.snr,
      plan.rt60,
    ]),
  );
  return csv([["file", "angle", "start_angle", "speed", "snr", "rt60"], ...rows]);
}

/** Of a geometry, the channels that are no microphone stay empty. */
async function geometryResponses(path: string, settings: Settings & Context): Promise<Native.ImpulseResponses> {
  const { array, layout } = await readGeometry(path);
  const { sampleRate, angles = layout.angles } = withDefaults(settings);
  warnUnused(settings, ["ear"], "on a geometry");
  const { taps } = about(path, () => native().geometryResponses(array, [...angles], sampleRate));
  const [count, channels] = [
    array.channels.length,
    array.of ?? Math.max(...array.channels, ...(array.playback ?? [])) + 1,
  ];
  const data = new Float32Array((taps.data.length / count) * channels);
  taps.data.forEach((tap, at) => (data[Math.floor(at / count) * channels + array.channels[at % count]!] = tap));
  return {
    angles: [...angles],
    sampleRate,
    channels,
    taps: { shape: [taps.shape[0], angles.length * channels], data },
  };
}

/** One number in `channel` is that of the speech and the noise, and of responses only if they are audio files too. */
async function stageResponses(path: string, settings: Settings & Context): Promise<Native.ImpulseResponses> {
  const isOne = typeof settings.channel === "number" && !isFolder(path);
  if (isOne && settings.noise === undefined && settings.speech === undefined)
    warnUnused(settings, ["channel"], "without speech or noise");
  if (isGeometryName(path) && !isFolder(path)) return geometryResponses(path, settings);
  const read = await readImpulseResponses(path, isOne ? { ...settings, channel: undefined } : settings);
  const listed = typeof settings.channel === "object" ? settings.channel : undefined;
  if (settings.channel === "all" && read.channels === 1) throw new DataError(`${path} has only one channel`);
  if (!listed) return read;
  if (listed.some((channel) => channel >= read.channels))
    throw new DataError(
      `${path} has ${read.channels} channel(s), counted from 0, so it lacks one of ${listed.join(", ")}`,
    );
  const columns = read.angles.flatMap((_, direction) => listed.map((channel) => direction * read.channels + channel));
  return { ...read, channels: listed.length, taps: selectColumns(read.taps, columns) };
}

/**
 * Labelled scenes and a calibration set, from impulse responses (a SOFA file, a `.npy`, or a file for each angle) or from
 * a geometry. With that, or with `channel: "all"`, the mixtures have several channels, and the clean signals the first.
 */
export async function simulate(input: string | URL, options: Options<"simulate">): Promise<Simulation> {
  const responses = pathOf(input);
  const given = checked("simulate", options);
  const [settings, output] = [withDefaults(given), required(given, "output")];
  if (given.noise === undefined && given.noiseField === "directional")
    throw new UsageError("noiseField directional needs a noise to play");
  if (given.noise === undefined) warnUnused(given, ["noiseField"], "without noise");
  if (given.rt60 === undefined) warnUnused(given, ["directToEcho"], "without rt60");
  const { angles: measured, taps, sampleRate, channels } = await stageResponses(responses, given);
  const stage = about(responses, () => new (native().Stage)(measured, taps, sampleRate, channels));
  const voices = settings.speech
    ? sourcesIn(settings.speech, settings)
    : (await shippedVoices(given)).map((samples) => sourceOf({ samples, sampleRate: 16_000 }, {}));
  const material = {
    voices,
    noises: settings.noise ? sourcesIn(settings.noise, settings) : [],
    measured,
    length: Math.round(settings.seconds * sampleRate),
  };
  const random = new Random(settings.seed);
  const digits = Math.max(3, String(settings.clips - 1).length);
  const scenes = Array.from({ length: settings.clips }, (_, index) => ({
    name: `clip_${String(index).padStart(digits, "0")}`,
    plan: planScene(random, material, settings),
  }));
  const angles = spreadOut(
    measured.toSorted((a, b) => a - b),
    settings.calibrationStep,
  );

  const outputs = new Outputs([responses, ...[...voices, ...material.noises].map(({ name }) => name)]);
  const claim = (...parts: string[]): string => outputs.claim(join(output, ...parts));
  const pieces = [
    ...scenes.map(({ name, plan }) => ({
      paths: [
        claim("mixtures", `${name}.wav`),
        claim("clean", `${name}.wav`),
        ...(plan.talkers.length > 1
          ? plan.talkers.map((_, index) => claim("talkers", `${name}_${index + 1}.wav`))
          : []),
      ],
      recorded: 0,
      render: (job: Native.Job): Promise<Float32Array[]> => stage.render(job, plan),
    })),
    ...angles.map((angle, index) => ({
      paths: ["source", "recorded"].map((side) => claim("calibration", side, `angle_${angle}`, "noise.wav")),
      recorded: 1,
      render: (job: Native.Job): Promise<Float32Array[]> =>
        stage.calibrationPair(job, angle, CALIBRATION_SECONDS * sampleRate, (settings.seed + index) % 2 ** 32),
    })),
  ];
  const planned = new Set(pieces.flatMap(({ paths }) => paths));
  const stale = ["mixtures", "clean", "talkers", "calibration"]
    .map((part) => join(output, part))
    .filter(isFolder)
    .flatMap((folder) => findAudio(folder))
    .filter((path) => !planned.has(path));
  if (stale.length > 0)
    warn(
      given,
      `${output} also holds ${stale.length} older file(s) that are no part of this simulation, such as ${stale[0]}`,
    );

  const task = new Task(given, "simulating", pieces.length);
  const write = async ({ paths, recorded, render }: (typeof pieces)[number]): Promise<void> => {
    const signals = await task.call(render);
    for (const [index, path] of paths.entries())
      await writeWav(task, path, signals[index]!, sampleRate, given.bits, index === recorded ? channels : 1);
    task.advance();
  };
  try {
    await collect(inOrder(pieces, Math.min(threadsOf(given), 4), write));
  } finally {
    task.end();
  }
  writeWhole(claim("labels.csv"), labelTable(scenes, settings.seconds, angles[0]! < 0 ? -180 : 0));
  return { output, clips: scenes.length, angles, sampleRate };
}
