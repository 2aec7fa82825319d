// Where an array's microphones are: `{"microphones": [[x, y], …], "channels": [1, 2, …]}`.
import type { Geometry } from "../core/data";
import { about, DataError } from "../core/errors";
import { type Native, native } from "../core/native";
import { toNumber } from "../options/kinds";
import { readDocument } from "./config";

/** Bare microphones, by their positions. */
export type BareArray = Required<Pick<Native.MicrophoneArray, "microphones">> & Native.MicrophoneArray;

export function isGeometry(value: unknown): value is Geometry {
  return typeof value === "object" && value !== null && "microphones" in value;
}

export function isGeometryName(path: string): boolean {
  return /\.(json|ya?ml)$/i.test(path);
}

function positionOf(value: unknown, index: number, name: string): [number, number, number] {
  const [x, y, z = 0, extra] = Array.isArray(value) ? value.map((part) => toNumber(part) ?? NaN) : [];
  if (x === undefined || y === undefined || extra !== undefined || Number.isNaN(x + y + z))
    throw new DataError(`${name}: microphone ${index} must be [x, y] or [x, y, z], in metres`);
  return [x, y, z];
}

function checkChannels(channels: unknown, count: number, name: string): number[] {
  const listed = Array.isArray(channels) ? channels.map(toNumber) : [];
  const isChannel = (channel: number | undefined): channel is number =>
    Number.isInteger(channel) && channel! >= 0 && channel! < 256;
  if (listed.every(isChannel) && listed.length === count && new Set(listed).size === count) return listed;
  throw new DataError(
    `${name}: channels must list a different channel, from 0 to 255, for each of its ${count} microphones`,
  );
}

function checkGeometry(raw: unknown, name: string): { array: BareArray; layout: Native.Layout } {
  if (!isGeometry(raw) || !Array.isArray(raw.microphones))
    throw new DataError(`${name} is no geometry, which looks like {"microphones": [[-0.04, 0], [0.04, 0]]}`);
  const unit = Object.entries(raw).find(([key]) => /^units?$/i.test(key))?.[1];
  if (unit !== undefined && !/^m(et(re|er)s?)?$/i.test(String(unit)))
    throw new DataError(`${name} names another unit, but positions must be in metres`);
  const microphones = raw.microphones.map((position, index) => positionOf(position, index, name));
  const layout = about(name, () => native().describeGeometry({ microphones, channels: [] }));
  const count = microphones.length;
  const array = raw.channels
    ? { microphones, channels: checkChannels(raw.channels, count, name) }
    : { microphones, channels: [...microphones.keys()], of: count };
  return { array, layout };
}

export async function readGeometry(input: string | Geometry): Promise<ReturnType<typeof checkGeometry>> {
  if (typeof input !== "string") return checkGeometry(input, "The geometry");
  return checkGeometry(await readDocument(input, DataError), input);
}
