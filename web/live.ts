// The microphone, tracked.
import type { TrackLine } from "../ts/core/results";
import type { LiveMessage } from "../ts/server/protocol";
import { calibration } from "./calibration";
import type { Compass } from "./compass";
import { byId, say } from "./dom";
import { type Listener, microphone } from "./microphone";
import { notify } from "./notices";
import { people, type Person } from "./people";
import { connect } from "./server";
import { Strip } from "./strip";

/** Sound is left out while the server is this many seconds behind, since a late compass is a wrong one. */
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

async function follow(show: (line: TrackLine) => void, stop: AbortSignal): Promise<void> {
  const { sampleRate } = await microphone.open();
  if (stop.aborted) return;
  const socket = connect("track", {
    sampleRate: String(sampleRate),
    rawChannels: String(microphone.channels),
    sources: byId<HTMLSelectElement>("most-talkers").value,
  });
  let [sent, read, answered] = [0, 0, 0];
  const listener: Listener = {
    block(samples) {
      if (socket.readyState !== WebSocket.OPEN) return;
      const isBehind = (sent - read) / microphone.channels / sampleRate > MOST_BEHIND;
      say(
        byId("track-state"),
        isBehind
          ? "This machine cannot keep up; look for fewer talkers."
          : "Listening. The bars are each direction's score.",
      );
      if (isBehind) return;
      socket.send(samples);
      sent += samples.length;
    },
    lost() {},
  };
  microphone.listeners.add(listener);
  const receive = ({ data }: MessageEvent<string>): void => {
    const message = JSON.parse(data) as LiveMessage;
    if ("error" in message) return notify("track", message.error);
    if ("warning" in message) return notify("track", message.warning, "caution");
    if ("read" in message) return void (read = message.read);
    answered = message.line.end;
    show(message.line);
  };
  socket.addEventListener("message", receive, { signal: stop });
  const rest = (): void => {
    show({ start: answered, end: answered, sources: [] });
    say(byId("track-state"), "Not listening: the server has closed the stream.");
  };
  socket.addEventListener("close", rest, { signal: stop });
  stop.addEventListener("abort", () => {
    microphone.listeners.delete(listener);
    socket.close();
  });
}

/** It only listens while the tab `isShown`. */
export async function showLive(compass: Compass, isShown: boolean, stop: AbortSignal): Promise<void> {
  const [state, strip] = [byId("track-state"), new Strip(calibration.summary?.angles ?? [], STRIP_SECONDS, true)];
  if (!calibration.summary) return say(state, "Calibrate first, or drop a tf.npz on this page.");
  say(state, microphone.isOn ? "Starting…" : "Turn on the microphone to start, or drop a recording.");
  if (isShown && microphone.isOn) await follow(lineViewer(compass, strip), stop);
}
