// The made-up device of the demos.
import { evenlySpaced } from "../core/angles";
import { type Native, native } from "../core/native";
import { type Context, perform } from "../core/task";
import type { AngleRecordings } from "./calibrate/recordings";

export const RATE = 16_000;
const SNR = 25;

export class SimulatedBody {
  readonly #stage: Native.Stage;
  readonly #context: Context;

  constructor(seed: number, context: Context) {
    const everyDegree = evenlySpaced(360);
    this.#stage = new (native().Stage)(everyDegree, native().scatterer(everyDegree, seed), RATE, 1);
    this.#context = context;
  }

  /** Of noise from every 5°. */
  recordings(): Promise<AngleRecordings[]> {
    const record = async (angle: number): Promise<AngleRecordings> => {
      const [played, recorded] = await perform(this.#context, (job) =>
        this.#stage.calibrationPair(job, angle, 2 * RATE, angle),
      );
      return { angle, recordings: [recorded], references: [played] };
    };
    return Promise.all(evenlySpaced(72).map(record));
  }

  /** Three seconds of these talkers. `speed` is in degrees a second. */
  async hear(
    voices: readonly { samples: Float32Array; angle: number; speed?: number }[],
    seed: number,
  ): Promise<Float32Array> {
    const talkers = voices.map(({ samples, angle, speed = 0 }) => ({
      speech: { name: "A voice", samples, sampleRate: RATE },
      angle,
      speed,
    }));
    const plan = { length: 3 * RATE, talkers, snr: SNR, rt60: 0, directToReverb: 0, seed };
    return (await perform(this.#context, (job) => this.#stage.render(job, plan)))[0]!;
  }
}
