import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { findAngleFiles } from "../ts/files/angle-folders";
import { noise, put, scratch, wav } from "./support";

test("angle folders are read as people name them, past litter and loops", (t) => {
  const root = join(scratch(), "mes données");
  for (const name of ["angle_5", "angle_010", "Angle_15", "angle_-30", "angle_22.5"])
    put(join(root, name, "é 1.WAV"), wav(noise(10)));
  for (const litter of [".DS_Store", "notes.txt", "angle_5/._é 1.WAV", "angle_5/notes.txt"])
    put(join(root, litter), "litter");
  put(join(root, "angle_5/no extension"), wav(noise(10)));
  symlinkSync(root, join(root, "angle_5", "loop"), "junction");
  t.deepEqual(
    findAngleFiles(root).map(({ angle, files }) => [angle, files.length]),
    [
      [-30, 1],
      [5, 2],
      [10, 1],
      [15, 1],
      [22.5, 1],
    ],
  );
  mkdirSync(join(root, "angle_330"));
  t.throws(() => findAngleFiles(root), { message: /angle_330 is empty/ });
  put(join(root, "angle_330/a.wav"), wav(noise(10)));
  t.throws(() => findAngleFiles(root), { message: /angle_-30 and .*angle_330 are the same angle/ });
});
