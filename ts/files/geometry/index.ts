// Where an array's microphones are: `{"microphones": [[x, y], …], "channels": [1, 2, …], "playback": [5]}`.
import { existsSync } from "node:fs";
import { closest, distance } from "fastest-levenshtein";
import type { Geometry } from "../../core/data";
import { about, DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { toNumber } from "../../options/kinds";
import { readDocument } from "../config";
import { type Board, boardNamed } from "./boards";
import { readAcoular, readOdas, readPositions } from "./foreign";

/** Others, such as a name or a note, are passed over. */
const KEYS = ["microphones", "channels", "playback"];

/** Bare microphones, by their positions. */
export type BareArray = Required<Pick<Native.MicrophoneArray, "microphones">> & Native.MicrophoneArray;

export function isGeometry(value: unknown): value is Geometry {
  return typeof value === "object" && value !== null && "microphones" in value;
}

/** A file or a folder of that name wins. */
function boardOf(name: string): Board | undefined {
  return existsSync(name) ? undefined : boardNamed(name);
}

/** A board's name, or a file by its extension. */
export function isGeometryName(path: string): boolean {
  return /\.(json|ya?ml|cfg|xml|csv|tsv)$/i.test(path) || boardOf(path) !== undefined;
}

function positionOf(value: unknown, index: number, name: string): [number, number, number] {
  const [x, y, z = 0, extra] = Array.isArray(value) ? value.map((part) => toNumber(part) ?? NaN) : [];
  if (x === undefined || y === undefined || extra !== undefined || Number.isNaN(x + y + z))
    throw new DataError(`${name}: microphone ${index} must be [x, y] or [x, y, z], in metres`);
  return [x, y, z];
}

function isChannel(channel: number | undefined): channel is number {
  return Number.isInteger(channel) && channel! >= 0 && channel! < 256;
}

function checkPlayback(playback: unknown, channels: readonly number[], name: string): number[] | undefined {
  const listed = [playback ?? []].flat().map(toNumber);
  const isFree = new Set([...channels, ...listed]).size === channels.length + listed.length;
  if (listed.every(isChannel) && listed.length <= 2 && isFree) return listed.length > 0 ? listed : undefined;
  throw new DataError(`${name}: playback must list one or two channels, from 0 to 255, that are not microphones`);
}

function checkChannels(channels: unknown, count: number, name: string): number[] {
  const listed = Array.isArray(channels) ? channels.map(toNumber) : [];
  if (listed.every(isChannel) && listed.length === count && new Set(listed).size === count) return listed;
  throw new DataError(
    `${name}: channels must list a different channel, from 0 to 255, for each of its ${count} microphones`,
  );
}

/** `of` is the number of channels that a recording has, if that is known. */
function checkGeometry(raw: unknown, name: string, of?: number): { array: BareArray; layout: Native.Layout } {
  if (!isGeometry(raw) || !Array.isArray(raw.microphones))
    throw new DataError(`${name} is no geometry, which looks like {"microphones": [[-0.04, 0], [0.04, 0]]}`);
  const unit = Object.entries(raw).find(([key]) => /^units?$/i.test(key))?.[1];
  if (unit !== undefined && !/^m(et(re|er)s?)?$/i.test(String(unit)))
    throw new DataError(`${name} names another unit, but positions must be in metres`);
  const mistyped = Object.keys(raw).find(
    (key) =>
      !KEYS.includes(key) &&
      distance(key.toLowerCase().slice(0, 40), closest(key.toLowerCase().slice(0, 40), KEYS)) <= 2,
  );
  if (mistyped !== undefined)
    throw new DataError(`${name} has the key "${mistyped}". Did you mean "${closest(mistyped.toLowerCase(), KEYS)}"?`);
  const microphones = raw.microphones.map((position, index) => positionOf(position, index, name));
  const layout = about(name, () => native().describeGeometry({ microphones, channels: [] }));
  const count = microphones.length;
  const channels = raw.channels ? checkChannels(raw.channels, count, name) : [...microphones.keys()];
  const playback = checkPlayback(raw.playback, channels, name);
  const recorded = raw.channels || playback ? of : count;
  if (channels.some((channel) => channel >= (recorded ?? Infinity)))
    throw new DataError(`${name} has microphones on channels beyond the ${recorded} that it records`);
  return { array: { microphones, channels, ...(playback && { playback }), ...(recorded && { of: recorded }) }, layout };
}

export async function readGeometry(input: string | Geometry): Promise<ReturnType<typeof checkGeometry>> {
  if (typeof input !== "string") return checkGeometry(input, "The geometry");
  const known = boardOf(input) ?? (/\.cfg$/i.test(input) ? readOdas(input) : undefined);
  if (known) return checkGeometry(known, input, known.of);
  if (/\.xml$/i.test(input)) return checkGeometry(await readAcoular(input), input);
  return checkGeometry(await (/\.[ct]sv$/i.test(input) ? readPositions(input) : readDocument(input, DataError)), input);
}
