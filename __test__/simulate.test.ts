import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { calibrate, evaluate, score, simulate } from "../ts";
import { npy, put, scratch, TAPS } from "./support";

test("simulate is seeded, and calibrate, evaluate and score read its output as it is", async (t) => {
  const [responses, output, again] = [put(join(scratch(), "ir.npy"), npy(TAPS.data, TAPS.shape)), scratch(), scratch()];
  const options = { angles: "0:360:1", clips: 8, snr: 20, calibrationStep: 10, rt60: [0.2, 0.3], directToEcho: 15 };
  await simulate(responses, { ...options, output });
  await simulate(responses, { ...options, output: again, threads: 1 });
  for (const name of ["labels.csv", "mixtures/clip_007.wav"])
    t.true(readFileSync(join(output, name)).equals(readFileSync(join(again, name))));
  const tf = await calibrate(join(output, "calibration/recorded"), {
    reference: join(output, "calibration/source"),
    selfTest: false,
  });
  t.true((await evaluate(output, { tf })).accuracy >= 87.5);
  t.true(Math.abs((await score(join(output, "clean"), join(output, "mixtures"))).mean.snr - 20) < 0.01);
});
