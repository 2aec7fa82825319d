// Tracking a meeting, and calibrating an array, on one thread.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { calibrate, track } from "../../ts";
import { collect } from "../../ts/audio/batch";
import { writeWhole } from "../../ts/files/output";
import { findAudio } from "../../ts/files/walk";
import { againstRealTime, medians, ONE, printRow, processCosts, python, WORK } from "./harness";

export async function tracking(): Promise<void> {
  for (const device of ["flat", "circle4"]) {
    const home = join(WORK, "tracked", device, "home_0");
    if (!existsSync(join(home, "lively")))
      python(
        "measure.make_meetings",
        join(WORK, "tracked"),
        "--devices",
        device,
        "--homes",
        1,
        "--conditions",
        "turns",
        "lively",
      );
    const [takes, meetings] = [
      join(home, "calibration"),
      ["turns", "lively"].flatMap((kind) => findAudio(join(home, kind)).filter((path) => !path.includes("_people"))),
    ];
    const tf = await (device === "flat"
      ? calibrate(join(takes, "recorded"), { reference: join(takes, "source.wav"), selfTest: false, ...ONE })
      : calibrate(join(home, "mics.json"), { selfTest: false }));
    const tracked = async (): Promise<number> => {
      let sound = 0;
      for (const path of meetings) sound += (await collect(track(path, { tf, sources: "auto", ...ONE }))).at(-1)!.end;
      return sound;
    };
    await againstRealTime(`\`track --sources auto\` on \`${device}\``, await tracked(), tracked);
  }
}

export async function geometries(): Promise<void> {
  for (const count of [4, 64]) {
    const [path, turns] = [
      join(WORK, `circle${count}.json`),
      Array.from({ length: count }, (_, at) => (2 * Math.PI * at) / count),
    ];
    writeWhole(
      path,
      JSON.stringify({ microphones: turns.map((turn) => [0.05 * Math.cos(turn), 0.05 * Math.sin(turn)]) }),
    );
    const calibrating =
      (...flags: string[]) =>
      (): number =>
        processCosts(["calibrate", path, "-o", join(WORK, "geometry.npz"), "--threads", "1", ...flags]).cpuSeconds;
    const [whole, bare] = await medians(3, calibrating(), calibrating("--no-self-test"));
    printRow(`\`calibrate\` of ${count} positions, in CPU time (peer: with no self-test)`, whole!, bare!);
  }
}
