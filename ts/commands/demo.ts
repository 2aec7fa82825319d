import { angularDistance, evenlySpaced } from "../core/angles";
import type { CalibrationReport } from "../core/data";
import { native } from "../core/native";
import { Random } from "../core/random";
import type { Source } from "../core/results";
import { contextOf, perform } from "../core/task";
import { shippedVoices } from "../models/shipped";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { calibrate } from "./calibrate";
import { evaluate } from "./evaluate";
import { localize } from "./localize";

export interface Demo {
  calibratedAngles: number;
  report: CalibrationReport;
  examples: { angles: number[]; sources: Source[] }[];
  accuracy: number;
  medianError: number;
  clips: number;
}

const RATE = 16_000;
const CLIPS = 40;
const SNR = 25;

/** The whole job, on a simulated body and synthesised voices. */
export async function demo(options?: Options<"demo">): Promise<Demo> {
  const settings = checked("demo", options);
  const [context, random] = [contextOf(settings), new Random(settings.seed ?? 0)];
  const everyDegree = evenlySpaced(360);
  const stage = new (native().Stage)(everyDegree, native().scatterer(everyDegree, random.uint32()), RATE, 1);
  const voices = random.shuffled(await shippedVoices(context));

  const record = async (angle: number) => {
    const [played, recorded] = await perform(context, (job) => stage.calibrationPair(job, angle, 2 * RATE, angle));
    return { angle, recordings: [recorded], references: [played] };
  };
  const tf = await calibrate(await Promise.all(evenlySpaced(72).map(record)), context);

  const scene = async (angles: number[], index: number) => {
    const talkers = angles.map((angle, talker) => ({
      speech: { name: "A voice", samples: voices[(index + talker) % voices.length], sampleRate: RATE },
      angle,
      speed: 0,
    }));
    const [audio] = await perform(context, (job) =>
      stage.render(job, { length: 3 * RATE, talkers, snr: SNR, rt60: 0, directToReverb: 0, seed: index }),
    );
    return { audio: audio!, angles };
  };
  const clips = await Promise.all(
    Array.from({ length: CLIPS }, (_, index) => scene([random.pick(everyDegree)], index)),
  );
  const first = random.pick(everyDegree);
  const pair = await scene(
    [first, random.pick(everyDegree.filter((angle) => angularDistance(angle, first) >= 40))],
    CLIPS,
  );

  const examples: Demo["examples"] = [];
  for (const { audio, angles } of [...clips.slice(0, 2), pair]) {
    examples.push({ angles, sources: (await localize(audio, { ...context, tf, sources: angles.length })).sources });
  }
  const { accuracy, medianError } = await evaluate(clips, { ...context, tf });
  return { calibratedAngles: tf.angles.length, report: tf.report, examples, accuracy, medianError, clips: CLIPS };
}
