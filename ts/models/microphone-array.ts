// A calibration's microphones: checked, stored, and handed to the addon.
import type { MicrophoneArray, TransferFunctions } from "../core/data";
import { DataError } from "../core/errors";
import type { Native } from "../core/native";
import { checkChannels, checkGeometry } from "../files/geometry";
import { asEntries, asMatrix, asNumbers, type Entries, isArray, type Stored, vector } from "../files/stored";

export function arrayOf({ channels, microphones, responses }: MicrophoneArray): Native.MicrophoneArray {
  return { channels: [...channels], microphones: microphones?.map((place) => [...place]), responses };
}

export function checkArray({ array, heights, angles }: TransferFunctions, name: string): void {
  if (!array) return;
  const { microphones, responses, of } = array;
  const count = microphones?.length ?? (responses?.taps?.shape?.[1] ?? 0) / (heights ?? { angles }).angles.length;
  if (!Number.isInteger(count) || count < 2)
    throw new DataError(`${name} has neither a place nor responses for each of two or more microphones`);
  if (microphones) checkGeometry({ microphones }, name);
  const channels = checkChannels(array.channels, count, name);
  if (of !== undefined && !(Number.isInteger(of) && of <= 256 && channels.every((channel) => channel < of)))
    throw new DataError(`${name} has microphones on channels that its recordings do not have`);
}

/** The responses are stored as taps × directions × microphones. */
export function arrayIn(path: string, { entries, metadata }: Stored): MicrophoneArray | undefined {
  const channels = asNumbers(entries.channels);
  if (!channels || metadata.array === undefined) return undefined;
  const { of, fromRoom, relative } = asEntries(metadata.array);
  const [places, taps] = [asNumbers(entries.microphones), entries.array];
  const [rows = 0, directions = 0, count = 0] = isArray(taps) ? taps.shape : [];
  return {
    channels,
    ...(of !== undefined && { of: Number(of) }),
    ...(places && {
      microphones: channels.map((_, at) => [0, 1, 2].map((axis) => places[3 * at + axis]!) as [number, number, number]),
    }),
    ...(isArray(taps) && {
      responses: {
        taps: asMatrix({ shape: [rows, directions * count], data: taps.data }, `array in ${path}`),
        fromRoom: fromRoom === true,
        relative: relative === true,
      },
    }),
  };
}

export function storedArray({ channels, microphones, responses }: MicrophoneArray): Entries {
  const count = channels.length;
  return {
    channels: vector(channels),
    microphones: microphones && { ...vector(microphones.flat()), shape: [count, 3] },
    array: responses && {
      data: responses.taps.data,
      shape: [responses.taps.shape[0], responses.taps.shape[1] / count, count],
    },
  };
}
