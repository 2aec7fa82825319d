import { about } from "../core/errors";
import type { Native } from "../core/native";
import { type Context, warn } from "../core/task";
import type { Settings } from "../options/schema";

/** Runs one of a stored file's readers. The settings describe a file that does not describe itself. */
export function readWithHints<T>(
  path: string,
  settings: Settings & Context,
  read: (hints: Native.Hints) => [T, string[]],
): T {
  const { sampleRate, nFft, freqMin, freqMax, angles } = settings;
  const [found, warnings] = about(path, () =>
    read({ sampleRate, nFft, freqMin, freqMax, angles: angles && [...angles] }),
  );
  for (const warning of warnings) warn(settings, `${path} ${warning}`);
  return found;
}
