// The names of the CHiME-7 UDASE task: `<id>_mix.wav` is an input, with `<id>_speech.wav` and `<id>_noise.wav` beside it.
import { resolve, sep } from "node:path";

/** Whether a name without its extension is one of the parts that a mixture among `names` was made of. */
export function isPartOfMix(name: string, names: { has(name: string): boolean }): boolean {
  return /_(speech|noise)$/.test(name) && names.has(name.replace(/_[a-z]+$/, "_mix"));
}

/** As `eval/1`, if the file lies in such folders. */
export function subsetOf(file: string): string | undefined {
  const [split = "", part] = resolve(file).split(sep).slice(-3);
  return ["train", "dev", "eval"].includes(split) ? `${split}/${part}` : undefined;
}
