import { placeOf } from "../../core/angles";
import type { Matrix, MicrophoneArray, TransferFunctions } from "../../core/data";
import { DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { checksumOf } from "../../models/transfer-functions";

/** What was measured from one direction has this place. */
export interface Place {
  angle: number;
  elevation?: number;
}

export function selectColumns({ shape: [rows, columns], data }: Matrix, chosen: readonly number[]): Matrix {
  const selected = new Float32Array(rows * chosen.length);
  for (let row = 0; row < rows; row++)
    chosen.forEach((column, index) => (selected[row * chosen.length + index] = data[row * columns + column]!));
  return { shape: [rows, chosen.length], data: selected };
}

/** The indices of each height's places, lowest first. An azimuth that a ring has twice counts once. */
function ringsOf(places: readonly Place[]): number[][] {
  const rings = native().rings(places.map(({ elevation = 0 }) => elevation));
  return rings.map((ring) => [...new Map(ring.map((index) => [placeOf(places[index]!.angle), index])).values()]);
}

/** `H` and `angles` are the lowest ring's. `responses` has a column for each place. */
export function arranged(
  name: string,
  places: readonly Place[],
  { whole, direct }: Native.Responses,
  array?: MicrophoneArray,
): Pick<TransferFunctions, "H" | "angles" | "freqs" | "heights" | "direct" | "array"> {
  const rings = ringsOf(places);
  const [lowest, all] = [rings[0]!, rings.flat()];
  if (lowest.length < 2)
    throw new DataError(`${name} has only one angle at its lowest elevation, ${places[lowest[0]!]!.elevation}°`);
  const anglesOf = (indices: number[]): number[] => indices.map((index) => places[index]!.angle);
  const H = selectColumns(whole.values, lowest);
  const columns = all.flatMap((place) => array?.channels.map((_, own) => place * array.channels.length + own) ?? []);
  return {
    H,
    angles: anglesOf(lowest),
    freqs: whole.freqs,
    ...(rings.length > 1 && {
      heights: {
        H: selectColumns(whole.values, all),
        freqs: whole.freqs,
        angles: anglesOf(all),
        elevations: all.map((index) => places[index]!.elevation!),
      },
    }),
    ...(direct && { direct: { ...direct, taps: selectColumns(direct.taps, all), checksum: checksumOf({ H }) } }),
    ...(array?.responses && {
      array: { ...array, responses: { ...array.responses, taps: selectColumns(array.responses.taps, columns) } },
    }),
  };
}
