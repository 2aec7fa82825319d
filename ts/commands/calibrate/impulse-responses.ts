import { sourceOf } from "../../audio/source";
import { evenlySpaced, refuseRepeats } from "../../core/angles";
import { about, DataError } from "../../core/errors";
import { type Native, native } from "../../core/native";
import { type Context, perform, warn } from "../../core/task";
import { requireAngleFiles } from "../../files/angle-folders";
import { asMatrix, readStored } from "../../files/stored";
import { isFolder } from "../../files/walk";
import { warnUnused } from "../../options/check";
import { type Settings, withDefaults } from "../../options/schema";

/** From a SOFA file, a `.npy` with a column or a row for each angle, or a folder with a file for each angle. */
export async function readImpulseResponses(
  path: string,
  settings: Settings & Context,
): Promise<Native.ImpulseResponses> {
  const { sampleRate, ear } = withDefaults(settings);
  const kind = isFolder(path) ? "folder" : await perform(settings, () => native().fileKind(path));
  if (kind !== "sofa") warnUnused(settings, ["ear", "elevations"], "except on a SOFA file");
  if (kind !== "npy") warnUnused(settings, ["angles"], `since ${path} names its own`);
  if (kind === "sofa") {
    const range = [settings.elevations ?? []].flat();
    return perform(settings, (job) => native().readSofa(job, path, ear === "left" ? 0 : 1, range[0], range.at(-1)));
  }
  if (kind === "folder") {
    const found = requireAngleFiles(path);
    const taps = await perform(settings, (job) =>
      native().stackAudio(
        job,
        found.map(({ files }) => sourceOf(files[0]!, settings)),
        sampleRate,
      ),
    );
    return { angles: found.map(({ angle }) => angle), sampleRate, taps };
  }
  if (kind !== "npy")
    throw new DataError(
      `${path} is neither a folder of angle_* recordings, a SOFA file nor a .npy of impulse responses`,
    );

  const matrix = asMatrix((await readStored(path, settings)).bare!, path);
  const [rows, columns] = matrix.shape;
  if (!settings.angles)
    warn(
      settings,
      `${path} names no angles, so its ${columns} columns are taken as evenly spaced round the circle; set angles if not`,
    );
  const angles = [...(settings.angles ?? evenlySpaced(columns))];
  if (!matrix.shape.includes(angles.length))
    throw new DataError(`${path} has shape (${rows}, ${columns}), but angles lists ${angles.length}`);
  refuseRepeats(
    angles,
    (first, second) => `angles has one direction twice: as ${angles[first]}° and as ${angles[second]}°`,
  );
  return {
    angles,
    sampleRate,
    taps: columns === angles.length ? matrix : about(path, () => native().transpose(matrix)),
  };
}
