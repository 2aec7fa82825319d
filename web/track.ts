// The Track tab, which shows the microphone or a recording.
import { calibration } from "./calibration";
import { Compass } from "./compass";
import { byId, say } from "./dom";
import { showLive } from "./live";
import { microphone } from "./microphone";
import { dismiss, report } from "./notices";
import { people } from "./people";
import { showRecording } from "./recording";

const compass = new Compass(byId<SVGElement>("compass"));
const picker = byId<HTMLInputElement>("meeting-file");
let isShown = false;
let recording: File | undefined;
let showing: AbortController | undefined;

function restart(): void {
  showing?.abort();
  const { signal } = (showing = new AbortController());
  dismiss("track");
  compass.label(calibration.summary?.angles ?? []);
  people.show([]);
  byId("recording").hidden = !recording;
  byId("live-choices").hidden = recording !== undefined;
  byId("turns-card").hidden = false;
  say(byId("nobody"), recording ? "" : "Nobody has spoken yet.");
  const failed = (error: unknown): void => {
    if (signal.aborted) return;
    say(byId("track-state"), "");
    report(error);
  };
  (recording ? showRecording(recording, compass, signal) : showLive(compass, isShown, signal)).catch(failed);
}

function restartLive(): void {
  if (!recording) restart();
}

export function showTrack(shown: boolean): void {
  if (shown === isShown) return;
  isShown = shown;
  restartLive();
}

/** With no file, it goes back to the microphone. */
export function openRecording(file?: File): void {
  dismiss("task");
  recording = file;
  restart();
}

calibration.addEventListener("change", restart);
for (const source of [microphone, byId("most-talkers")]) source.addEventListener("change", restartLive);
byId("back-to-live").addEventListener("click", () => openRecording());
picker.addEventListener("change", () => {
  if (picker.files?.[0]) openRecording(picker.files[0]);
  picker.value = "";
});
