// Several microphones, on one thread.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { calibrate, enhance, evaluate, separate } from "../../ts";
import { findAudio } from "../../ts/files/walk";
import { againstRealTime, CLIP_SECONDS, medians, ONE, printRow, python, WORK } from "./harness";

const FOLDER = join(WORK, "arrays");

function scenes(array: string, condition: string): string {
  const folder = join(FOLDER, array, condition);
  if (!existsSync(join(folder, "labels.csv")))
    python("measure.make_arrays", FOLDER, "--arrays", array, "--conditions", condition);
  return folder;
}

export async function arrays(limit: number): Promise<void> {
  for (const array of ["circle4", "line2"]) {
    const [near, two] = [scenes(array, "near"), findAudio(scenes(array, "two")).slice(0, limit)];
    const tf = await calibrate(join(FOLDER, array, "mics.json"), ONE);
    const [ours, peer] = await medians(
      5,
      async () => (await evaluate(near, { tf, ...ONE })).secondsPerClip,
      () => Number(python("bench.peers", "array", near, limit).stdout),
    );
    printRow(`\`${array}\`, one talker`, ours!, peer!, "NormMUSIC, which is not timed reading the file");
    const sound = CLIP_SECONDS * two.length;
    await againstRealTime(`\`${array}\`, \`separate\``, sound, () => separate(two, { tf, ...ONE }));
    await againstRealTime(`\`${array}\`, \`enhance\``, sound, () => enhance(two, { channel: "all", ...ONE }));
  }
}
