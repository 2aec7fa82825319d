import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { findAngleFiles } from "../ts/files/angle-folders";
import { anglesOfTakes } from "../ts/files/angle-names";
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

const anglesOf = (names) =>
  anglesOfTakes(
    "takes",
    names.split(" ").map((name) => `${name}.wav`),
  ).map(({ angle }) => angle);

test("takes in a flat folder are read by their names", (t) => {
  t.deepEqual(anglesOf("0 -30 22.5 090"), [-30, 0, 22.5, 90]);
  t.deepEqual(anglesOf("30deg -15° take_2_60deg lego1_az75 7,5_degrees"), [-15, 7.5, 30, 60, 75]);
  t.deepEqual(anglesOf("angle-000 angle-045 angle--30"), [-30, 0, 45]);
  t.deepEqual(anglesOf("az-30 az0 az30 az+60"), [-30, 0, 30, 60]);
  t.deepEqual(anglesOf("mic-10deg mic-20deg"), [10, 20]);
  t.deepEqual(anglesOf("1deg 2deg 3deg"), [1, 2, 3]);
});

test("names that could mean two things are refused", (t) => {
  for (const names of [
    "angle-30 angle_60",
    "take1 take2",
    "0 1_30",
    "0 10-20deg",
    "0 20240101",
    "1 2 3 5 6",
    "0 az10_az20",
  ])
    t.throws(() => anglesOf(names), { message: /ambiguous/ }, names);
  t.throws(() => anglesOf("30 030deg"), { message: /30.wav and 030deg.wav are the same angle/ });
});
