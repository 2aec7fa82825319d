import { severalOf } from "../../audio/microphones";
import { sourceOf } from "../../audio/source";
import { evenlySpaced, refuseRepeats } from "../../core/angles";
import type { Matrix } from "../../core/data";
import { about, DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform, warn } from "../../core/task";
import { requireAngleFiles } from "../../files/angle-folders";
import { asMatrix, type NumberArray, readStored } from "../../files/stored";
import { isFolder } from "../../files/walk";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";
import { selectColumns } from "./columns";

/** The chosen channel of taps × directions × channels, or all of them. */
function ofChannels({ shape, data }: NumberArray, path: string, settings: Settings & Context): [Matrix, number] {
  const [rows, directions, count] = shape as [number, number, number];
  const all = asMatrix({ shape: [rows, directions * count], data }, path);
  if (severalOf(settings)) return [all, count];
  const channel = Number(settings.channel ?? 0);
  if (channel >= count)
    throw new DataError(`${path} has ${count} channel(s), counted from 0, so there is no channel ${channel}`);
  if (settings.channel === undefined && count > 1)
    warn(settings, `${path} has ${count} channels; channel 0 is used (use them all with --channel all)`);
  return [
    selectColumns(
      all,
      Array.from({ length: directions }, (_, direction) => direction * count + channel),
    ),
    1,
  ];
}

/**
 * From a SOFA file, a `.npy` with a column or a row for each angle or of taps × directions × channels, or a folder with
 * a file for each angle. If `channel` asks for several, all are read.
 */
export async function readImpulseResponses(
  path: string,
  settings: Settings & Context,
): Promise<Native.ImpulseResponses> {
  const { sampleRate, ear } = withDefaults(settings);
  const several = severalOf(settings);
  const kind = isFolder(path) ? "folder" : await perform(settings, () => native().fileKind(path));
  if (kind !== "sofa") warnUnused(settings, ["ear", "elevations"], "except on a SOFA file");
  if (kind !== "npy") warnUnused(settings, ["angles"], `since ${path} names its own`);
  if (kind === "sofa") {
    const ends = [settings.elevations ?? []].flat();
    const range = ends.length > 0 ? { low: ends[0]!, high: ends.at(-1)! } : undefined;
    if (settings.channel !== undefined) warnUnused(settings, ["ear"], "beside channel");
    const receiver = several ? undefined : Number(settings.channel ?? (ear === "left" ? 0 : 1));
    return perform(settings, (job) => native().readSofa(job, path, receiver, range));
  }
  if (kind === "folder") {
    const found = requireAngleFiles(path);
    const sources = found.map(({ files }) => sourceOf(files[0]!, settings));
    const { channels = 1 } = several ? await perform(settings, (job) => native().describeAudio(job, sources[0]!)) : {};
    const all = several && { channels: [...Array(channels).keys()], of: channels };
    const taps = await perform(settings, (job) =>
      native().stackAudio(
        job,
        sources.map((source) => ({ ...source, several: all })),
        sampleRate,
      ),
    );
    return { angles: found.map(({ angle }) => angle), sampleRate, taps, channels };
  }
  if (kind !== "npy")
    throw new DataError(
      `${path} is neither a folder of angle_* recordings, a SOFA file nor a .npy of impulse responses`,
    );

  const stored = (await readStored(path, settings)).bare!;
  const isFlat = stored.shape.length !== 3;
  if (isFlat && !several) warnUnused(settings, ["channel"], `on ${path}, which holds one`);
  const [matrix, channels] = isFlat ? [asMatrix(stored, path), 1] : ofChannels(stored, path, settings);
  const columns = matrix.shape[1] / channels;
  if (!settings.angles)
    warn(
      settings,
      `${path} names no angles, so its ${columns} columns are taken as evenly spaced round the circle; set angles if not`,
    );
  const angles = [...(settings.angles ?? evenlySpaced(columns))];
  if (!(isFlat ? matrix.shape : [columns]).includes(angles.length))
    throw new DataError(`${path} has shape (${stored.shape.join(", ")}), but angles lists ${angles.length}`);
  refuseRepeats(
    angles,
    (first, second) => `angles has one direction twice: as ${angles[first]}° and as ${angles[second]}°`,
  );
  return {
    angles,
    sampleRate,
    channels,
    taps: columns === angles.length ? matrix : about(path, () => native().transpose(matrix)),
  };
}
