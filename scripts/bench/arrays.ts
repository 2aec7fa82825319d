// Several microphones, on one thread.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { calibrate, enhance, evaluate, separate, simulate, track } from "../../ts";
import { collect } from "../../ts/audio/batch";
import { writeWhole } from "../../ts/files/output";
import { findAudio } from "../../ts/files/walk";
import { againstRealTime, CLIP_SECONDS, DATA, medians, ONE, printRow, python, WORK } from "./harness";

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
  const [geometry, output, length] = [join(FOLDER, "circle8.json"), join(FOLDER, "circle8"), 60];
  const turns = Array.from({ length: 8 }, (_, index) => (index * Math.PI) / 4);
  writeWhole(
    geometry,
    JSON.stringify({ microphones: turns.map((turn) => [0.05 * Math.cos(turn), 0.05 * Math.sin(turn)]) }),
  );
  const scene = { clips: 1, seconds: length, rt60: 0.4, speed: 10, calibrationStep: 180 };
  await simulate(geometry, { output, speech: join(DATA, "speech", "test"), ...scene });
  const [tf, [walk]] = [await calibrate(geometry), findAudio(join(output, "mixtures"))];
  await againstRealTime("eight channels, `track`", length, () => collect(track(walk!, { tf, ...ONE })));
}
