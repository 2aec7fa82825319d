// The Track tab, which shows the microphone, a recording or the demo.
import { calibration } from "./calibration";
import { Compass } from "./compass";
import { byId, say } from "./dom";
import { showDemo, showLive } from "./live";
import { microphone } from "./microphone";
import { dismiss, report } from "./notices";
import { people } from "./people";
import { showRecording } from "./recording";

const compass = new Compass(byId<SVGElement>("compass"));
const picker = byId<HTMLInputElement>("meeting-file");
let isShown = false;
let recording: File | undefined;
let isDemo = false;
let showing: AbortController | undefined;

function restart(): void {
  showing?.abort();
  const { signal } = (showing = new AbortController());
  dismiss("track");
  compass.label(calibration.summary?.angles ?? []);
  people.show([]);
  byId("recording").hidden = !recording && !isDemo;
  byId("live-choices").hidden = !byId("recording").hidden;
  byId("turns-card").hidden = false;
  say(byId("nobody"), recording ? "" : "Nobody has spoken yet.");
  const failed = (error: unknown): void => {
    if (signal.aborted) return;
    say(byId("track-state"), "");
    report(error);
  };
  if (recording) showRecording(recording, compass, signal).catch(failed);
  else (isDemo ? showDemo(compass, signal) : showLive(compass, isShown, signal)).catch(failed);
}

function restartLive(): void {
  if (!recording) restart();
}

export function showTrack(shown: boolean): void {
  if (shown === isShown) return;
  [isShown, isDemo] = [shown, false];
  restartLive();
}

/** With no file, it goes back to the microphone. */
export function openRecording(file?: File): void {
  dismiss("task");
  [recording, isDemo] = [file, false];
  restart();
}

export function openDemo(): void {
  [recording, isDemo] = [undefined, true];
  say(byId("recording-name"), "A simulated conversation");
  byId("recording-warnings").replaceChildren();
  byId("rttm-link").hidden = byId("player").hidden = true;
  restart();
}

calibration.addEventListener("change", restart);
for (const source of [microphone, byId("most-talkers")])
  source.addEventListener("change", () => {
    isDemo = false;
    restartLive();
  });
byId("back-to-live").addEventListener("click", () => openRecording());
picker.addEventListener("change", () => {
  if (picker.files?.[0]) openRecording(picker.files[0]);
  picker.value = "";
});
