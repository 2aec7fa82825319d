// A simulated conversation, for a visitor with no microphone.
import { calibrate } from "../commands/calibrate";
import { RATE, SimulatedBody } from "../commands/simulated-body";
import type { TransferFunctions } from "../core/data";
import type { Context } from "../core/task";
import { shippedVoices } from "../models/shipped";

const BODY = 5;
/** Each person's shipped voice and seat. The last one walks about, by so many degrees a second. */
const PEOPLE = [
  [0, 40],
  [7, 150],
  [12, 235],
] as const;
const WALK = 8;
const TURNS = [0, 1, 0, 2, 1, 2, 0, 1, 2, 0, 2, 1];
const BLOCK = RATE / 8;

/** The device, and what it hears: in real time, and for ever. */
export async function conversation(
  context: Context,
): Promise<{ tf: TransferFunctions; sampleRate: number; samples: AsyncGenerator<Float32Array> }> {
  const [body, voices] = [new SimulatedBody(BODY, context), await shippedVoices(context)];
  const tf = await calibrate(await body.recordings(), { ...context, selfTest: false });
  async function* samples(): AsyncGenerator<Float32Array> {
    let [due, walked, walks] = [performance.now(), 0, 0];
    for (let turn = 0; ; turn++) {
      const person = TURNS[turn % TURNS.length]!;
      const [voice, seat] = PEOPLE[person]!;
      const speed = person < PEOPLE.length - 1 ? 0 : walks++ % 6 < 3 ? WALK : -WALK;
      const heard = await body.hear([{ samples: voices[voice]!, angle: seat + (speed && walked), speed }], turn);
      walked += (speed * heard.length) / RATE;
      for (let start = 0; start < heard.length; start += BLOCK) {
        due = Math.max(due + (1000 * BLOCK) / RATE, performance.now());
        await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
        yield heard.subarray(start, start + BLOCK);
      }
    }
  }
  return { tf, sampleRate: RATE, samples: samples() };
}
