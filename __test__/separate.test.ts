import { join } from "node:path";
import test from "ava";
import { inspect, separate } from "../ts";
import { apart, clip, device, put, RATE, scene, scratch, siSdr, wav } from "./support";

test("separate gains on the mixture, and its outputs sum to it across blocks", async (t) => {
  const [{ tf }, gains, errors] = [await device(), [], []];
  for (let voice = 0; voice < 6; voice++) {
    const [mixture, , ...talkers] = await scene([60, 250], { voice, seconds: 13 });
    const sources = (await separate(mixture, { tf })).sources.toSorted((a, b) => a.angle - b.angle);
    errors.push(apart(sources[0].angle, 60), apart(sources[1].angle, 250));
    const together = sources[0].samples.map((x, n) => x + sources[1].samples[n]);
    t.true(siSdr(mixture, together) > 60);
    gains.push(...talkers.map((talker, index) => siSdr(talker, sources[index].samples) - siSdr(talker, mixture)));
  }
  // A voice's own spectrum can pull an angle by half the tolerance.
  t.true(Math.max(...errors) <= 10 && errors.reduce((sum, error) => sum + error) / errors.length < 3, String(errors));
  t.true(gains.reduce((sum, gain) => sum + gain) / gains.length > 1, String(gains));
});

test("separate extracts a known angle into a file of the input's length", async (t) => {
  const [input, output] = [scratch(), scratch()];
  put(join(input, "sub", "mix.wav"), wav(await clip([60, 250], { seconds: 1 }), 44_100));
  const [{ sources }] = await separate([input], { tf: (await device()).tf, angle: [250], output });
  t.deepEqual(sources, [{ angle: 250, output: join(output, "sub", "mix_1.wav") }]);
  t.like(await inspect(sources[0].output), { frames: RATE, sampleRate: 44_100 });
});
