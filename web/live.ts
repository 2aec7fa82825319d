// The microphone or the demo, tracked.
import { evenlySpaced } from "../ts/core/angles";
import type { TrackLine } from "../ts/core/results";
import type { LiveMessage } from "../ts/service/protocol";
import { calibration } from "./calibration";
import type { Compass } from "./compass";
import { byId, say } from "./dom";
import { type Listener, microphone } from "./microphone";
import { notify } from "./notices";
import { people, type Person } from "./people";
import { engine, type LiveStream } from "./engine";
import { Strip } from "./strip";

/** Sound is left out while the engine is this many seconds behind, since a late compass is a wrong one. */
const MOST_BEHIND = 1.5;
const STRIP_SECONDS = 60;
/** Someone who has spoken for under the first seconds, and not for the second, was a stray sound. */
const STRAY = [1, 10] as const;

/** Gives a function that shows each line, with everyone who has spoken before it. */
function lineViewer(compass: Compass, strip: Strip): (line: TrackLine) => void {
  const heard = new Map<number, Person & { last: number }>();
  return ({ start, end, sources, scores }) => {
    for (const [id, { angle, elevation, seconds, last }] of heard) {
      if (seconds < STRAY[0] && end - last > STRAY[1] && !people.nameOf(id)) heard.delete(id);
      else heard.set(id, { id, angle, elevation, seconds, last });
    }
    for (const { speaking, ...source } of sources) {
      const seconds = (heard.get(source.id)?.seconds ?? 0) + (speaking ? end - start : 0);
      heard.set(source.id, { ...source, seconds, last: end, state: speaking ? "speaking" : "pausing" });
    }
    compass.show(sources, scores);
    compass.seat([...heard.values()]);
    people.show([...heard.values()]);
    strip.keep([...heard.keys()]);
    for (const { id, angle, confidence } of sources.filter(({ speaking }) => speaking)) {
      strip.addTurn(id, start, end);
      strip.addAngle(id, start, end, angle, confidence);
    }
    strip.endAt(end);
  };
}

/** `onRead` is told how many samples the tracker has taken. */
function follow(
  query: Record<string, string>,
  show: (line: TrackLine) => void,
  stop: AbortSignal,
  onRead?: (samples: number) => void,
): LiveStream {
  let answered = 0;
  const receive = (message: LiveMessage | null): void => {
    if (!message) {
      show({ start: answered, end: answered, sources: [] });
      return say(byId("track-state"), "Not listening: the stream was closed.");
    }
    if ("error" in message) return notify("track", message.error);
    if ("warning" in message) return notify("track", message.warning, "caution");
    if ("read" in message) return onRead?.(message.read);
    answered = message.line.end;
    show(message.line);
  };
  return engine.follow(new URLSearchParams(query), receive, stop);
}

async function followMicrophone(show: (line: TrackLine) => void, stop: AbortSignal): Promise<void> {
  const { sampleRate } = await microphone.open();
  if (stop.aborted) return;
  let [sent, read] = [0, 0];
  const query = {
    sampleRate: String(sampleRate),
    rawChannels: String(microphone.channels),
    sources: byId<HTMLSelectElement>("most-talkers").value,
  };
  const stream = follow(query, show, stop, (samples) => (read = samples));
  const listener: Listener = {
    block(samples) {
      if ((sent - read) / microphone.channels / sampleRate > MOST_BEHIND)
        return say(byId("track-state"), "This machine cannot keep up; look for fewer talkers.");
      if (!stream.send(samples)) return;
      say(byId("track-state"), "Listening. The bars are each direction's score.");
      sent += samples.length;
    },
    lost() {},
  };
  microphone.listeners.add(listener);
  stop.addEventListener("abort", () => microphone.listeners.delete(listener));
}

/** It only listens while the tab `isShown`. */
export async function showLive(compass: Compass, isShown: boolean, stop: AbortSignal): Promise<void> {
  const [state, strip] = [byId("track-state"), new Strip(calibration.summary?.angles ?? [], STRIP_SECONDS, true)];
  if (!calibration.summary) return say(state, "Calibrate first, drop a tf.npz on this page, or try the demo.");
  say(state, microphone.isOn ? "Starting…" : "Turn on the microphone to start, or drop a recording.");
  if (isShown && microphone.isOn) await followMicrophone(lineViewer(compass, strip), stop);
}

export async function showDemo(compass: Compass, stop: AbortSignal): Promise<void> {
  const [state, angles] = [byId("track-state"), evenlySpaced(72)];
  const show = lineViewer(compass, new Strip(angles, STRIP_SECONDS, true));
  compass.label(angles);
  say(state, "Calibrating a simulated body…");
  const showLine = (line: TrackLine): void => {
    say(state, "One simulated microphone hears three people. One of them walks about.");
    show(line);
  };
  follow({ demo: "", sources: "auto" }, showLine, stop);
}
