// With no calibration, talkers are told apart by their voices alone.
import { type Native, native } from "../../core/native";
import { type Context, type Task } from "../../core/task";
import type { Settings } from "../../options/schema";
import { describeTurns, listen } from "../diarize/listen";
import type { Plan } from "./plans";

export async function planByVoices(
  source: Native.AudioSource,
  network: Native.Network,
  settings: Settings & Context,
  task: Task,
): Promise<Plan<null>> {
  const { sources = 2 } = settings;
  if (sources === 2)
    return {
      talkers: [{ angle: null }, { angle: null }],
      separator: (rate) => new (native().BlindSeparator)(network, rate),
    };
  const { diarizer, found } = await listen(source, undefined, sources, task, settings);
  return {
    talkers: found.speakers.map(() => ({ angle: null })),
    turns: describeTurns(found),
    separator: (rate) =>
      new (native().PeopleSeparator)(undefined, network, source.name, diarizer, sources !== "auto", rate),
  };
}
