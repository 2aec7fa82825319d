import test from "ava";
import { evaluate } from "../ts";
import { clip, device, RATE } from "./support";

test("evaluation pairs talkers at their best, and counts misses in the mean", async (t) => {
  const [{ tf }, audio] = [await device(), await clip(100)];
  const evaluation = await evaluate(
    [
      { audio, angles: [100] },
      { audio, angles: [130] },
      { audio: new Float32Array(RATE), angles: [0] },
    ],
    { tf },
  );
  t.like(evaluation, { accuracy: 33.33, clips: 3, failed: 1, accuracyInterval: [6.1, 79.2] });
  t.true(Math.abs(evaluation.meanError - 70) < 1 && Math.abs(evaluation.medianError - 30) < 1.5);
});
