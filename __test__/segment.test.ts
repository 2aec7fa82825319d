import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { inspect, segment } from "../ts";
import { shippedVoices } from "../ts/models/shipped";
import { joinSamples, noise, put, RATE, scratch, wav } from "./support";

test("segment finds the speech and its SNR, and cuts in the pauses without losing a sample", async (t) => {
  const [voices, pause, output] = [await shippedVoices({}), new Float32Array(3 * RATE), scratch()];
  const speech = joinSamples([0, 1, 2, 3].flatMap((index) => [pause, voices[index]]));
  const recording = noise(speech.length, 3, 0.316).map((x, n) => 0.05 * (x + speech[n]));
  const found = await segment(put(join(scratch(), "long.wav"), wav(recording)), { output, length: 7 });
  const right = Array.from({ length: 240 }, (_, index) => index / 10).filter(
    (time) => time % 6 >= 3 === found.speech.some(({ start, end }) => start <= time && time < end),
  );
  t.true(right.length > 0.85 * 240 && Math.abs(found.snr - 10) < 2, `${right.length} ${found.snr}`);
  t.true(found.pieces.length >= 3 && found.pieces.slice(1).every(({ start }) => start % 6 < 3));
  const frames = await Promise.all(found.pieces.map(async (piece) => (await inspect(piece.output)).frames));
  t.is(
    frames.reduce((a, b) => a + b),
    recording.length,
  );
  t.deepEqual(JSON.parse(readFileSync(join(output, "long.json"), "utf8")).speech, found.speech);
});
