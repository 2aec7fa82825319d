import { angularDistance, evenlySpaced } from "../core/angles";
import type { CalibrationReport } from "../core/data";
import { Random } from "../core/random";
import type { Source } from "../core/results";
import { contextOf } from "../core/task";
import { shippedVoices } from "../models/shipped";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { calibrate } from "./calibrate";
import { evaluate } from "./evaluate";
import { localize } from "./localize";
import { SimulatedBody } from "./simulated-body";

export interface Demo {
  calibratedAngles: number;
  report: CalibrationReport;
  examples: { angles: number[]; sources: Source[] }[];
  accuracy: number;
  medianError: number;
  clips: number;
}

const CLIPS = 40;

/** The whole job, on a simulated body and synthesised voices. */
export async function demo(options?: Options<"demo">): Promise<Demo> {
  const settings = checked("demo", options);
  const [context, random] = [contextOf(settings), new Random(settings.seed ?? 0)];
  const everyDegree = evenlySpaced(360);
  const body = new SimulatedBody(random.uint32(), context);
  const voices = random.shuffled(await shippedVoices(context));
  const tf = await calibrate(await body.recordings(), context);

  const scene = async (angles: number[], index: number) => {
    const talkers = angles.map((angle, talker) => ({ samples: voices[(index + talker) % voices.length]!, angle }));
    return { audio: await body.hear(talkers, index), angles };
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
