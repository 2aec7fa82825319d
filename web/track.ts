// The Track tab.
import type { TrackLine } from "../ts/core/results";
import type { LiveMessage } from "../ts/server/protocol";
import { calibration } from "./calibration";
import { Compass, TALKER_COLOURS } from "./compass";
import { byId, html, say } from "./dom";
import { type Listener, microphone } from "./microphone";
import { dismiss, notify, report } from "./notices";
import { connect } from "./server";
import { Strip } from "./strip";

/** Sound is left out while the server is this many seconds behind, since a late compass is a wrong one. */
const MOST_BEHIND = 1.5;

const compass = new Compass(byId<SVGElement>("compass"));
let isShown = false;
let stream: AbortController | undefined;

function showLine({ sources, scores }: Pick<TrackLine, "sources" | "scores">): void {
  compass.show(sources, scores);
  const rows = sources.map(({ angle, elevation, confidence, id, speaking }) =>
    html(
      "li",
      { class: `talker-${id % TALKER_COLOURS}` },
      html("b", {}, `${Math.round(angle)}°`),
      html("span", {}, `Talker ${id}${elevation === undefined ? "" : `, ${Math.round(elevation)}° up`}`),
      html("progress", { value: confidence, "aria-label": "Confidence" }),
      html("span", { class: "quiet" }, speaking ? `${Math.round(100 * confidence)}% sure` : "pausing"),
    ),
  );
  byId("talkers").replaceChildren(
    ...(rows.length > 0 ? rows : [html("li", { class: "quiet" }, "Nobody is speaking.")]),
  );
}

function rest(text: string): void {
  showLine({ sources: [] });
  say(byId("track-state"), text);
}

async function follow(strip: Strip, stop: AbortSignal): Promise<void> {
  const { sampleRate } = await microphone.open();
  if (stop.aborted) return;
  const socket = connect("track", {
    sampleRate: String(sampleRate),
    rawChannels: String(microphone.channels),
    sources: byId<HTMLSelectElement>("most-talkers").value,
  });
  let [sent, answered] = [0, 0];
  const listener: Listener = {
    block(samples) {
      if (socket.readyState !== WebSocket.OPEN) return;
      const isBehind = sent - answered > MOST_BEHIND;
      say(
        byId("track-state"),
        isBehind
          ? "This machine cannot keep up; look for fewer talkers."
          : "Listening. The bars are each direction's score.",
      );
      if (isBehind) return;
      socket.send(samples);
      sent += samples.length / microphone.channels / sampleRate;
    },
    lost() {},
  };
  microphone.listeners.add(listener);
  const receive = ({ data }: MessageEvent<string>): void => {
    const message = JSON.parse(data) as LiveMessage;
    if ("error" in message) return notify("track", message.error);
    if ("warning" in message) return notify("track", message.warning, "caution");
    answered = message.line.end;
    showLine(message.line);
    strip.add(message.line);
  };
  socket.addEventListener("message", receive, { signal: stop });
  socket.addEventListener("close", () => rest("Not listening: the server has closed the stream."), { signal: stop });
  stop.addEventListener("abort", () => {
    microphone.listeners.delete(listener);
    socket.close();
  });
}

function restart(): void {
  stream?.abort();
  dismiss("track");
  const angles = calibration.summary?.angles ?? [];
  const strip = new Strip(angles);
  compass.label(angles);
  if (!calibration.summary) return rest("Calibrate first, or drop a tf.npz on this page.");
  rest(microphone.isOn ? "Starting…" : "Turn on the microphone to start.");
  if (isShown && microphone.isOn) follow(strip, (stream = new AbortController()).signal).catch(report);
}

export function showTrack(shown: boolean): void {
  isShown = shown;
  restart();
}

for (const source of [calibration, microphone, byId("most-talkers")]) source.addEventListener("change", restart);
