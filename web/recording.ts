// A dropped recording: who spoke when, with its RTTM and its tracks to download.
import type { Diarization } from "../ts/core/results";
import { pathOfTurn } from "../ts/core/turns";
import { rttm } from "../ts/files/turns";
import type { Diarized } from "../ts/service/protocol";
import { calibration } from "./calibration";
import type { Compass } from "./compass";
import { byId, html, say } from "./dom";
import { people } from "./people";
import { ask, askFor } from "./engine";
import { Strip } from "./strip";

const player = byId<HTMLAudioElement>("player");

/** An address for a file that lasts until `stop`. */
function addressOf(blob: Blob, stop: AbortSignal): string {
  const address = URL.createObjectURL(blob);
  stop.addEventListener("abort", () => URL.revokeObjectURL(address));
  return address;
}

/** The compass and the list follow the player. */
function showMoment({ speakers, turns }: Diarization, compass: Compass, time: number): void {
  const now = turns.filter(({ start, end }) => start <= time && time < end);
  const placed = now.flatMap(({ id, angle, start, end, speed = 0 }) => {
    const { confidence = 1 } = speakers[id - 1]!;
    return angle === null ? [] : [{ id, confidence, angle: angle + speed * (time - (start + end) / 2) }];
  });
  compass.show(placed);
  compass.seat(speakers.map((speaker) => placed.find(({ id }) => id === speaker.id) ?? speaker));
  people.show(speakers.map((own) => ({ ...own, ...(now.some(({ id }) => id === own.id) && { state: "speaking" }) })));
}

function drawTurns({ seconds, speakers, turns }: Diarization): Strip {
  const strip = new Strip(calibration.summary?.angles, seconds, false);
  strip.keep(speakers.map(({ id }) => id));
  for (const turn of turns) {
    strip.addTurn(turn.id, turn.start, turn.end);
    for (const { start, end, angle } of pathOfTurn(turn))
      strip.addAngle(turn.id, start, end, angle, speakers[turn.id - 1]!.confidence ?? 1);
  }
  return strip;
}

/** The tracks are equally long, and come one after another. */
async function offerTracks(file: File, stem: string, count: number, stop: AbortSignal): Promise<void> {
  const all = await ask("tracks", { name: file.name }, file, stop);
  stop.throwIfAborted();
  for (let id = 1; id <= count; id++) {
    const track = all.slice(((id - 1) * all.size) / count, (id * all.size) / count, "audio/wav");
    const link = html("a", { href: addressOf(track, stop), "aria-label": `Download the track of talker ${id}` }, "WAV");
    const name = (): string => (link.download = `${stem}_${people.nameOf(id) || id}.wav`);
    people.addEventListener("rename", name, { signal: stop });
    name();
    people.offer(id, link);
  }
}

export async function showRecording(file: File, compass: Compass, stop: AbortSignal): Promise<void> {
  const [state, link, stem] = [
    byId("track-state"),
    byId<HTMLAnchorElement>("rttm-link"),
    file.name.replace(/\.[^.]*$/, ""),
  ];
  say(byId("recording-name"), file.name);
  say(state, "Finding out who spoke when…");
  byId("recording-warnings").replaceChildren();
  link.hidden = player.hidden = byId("turns-card").hidden = true;
  stop.addEventListener("abort", () => player.pause());
  const found = await askFor<Diarized>("diarize", { name: file.name }, file, stop);
  stop.throwIfAborted();
  const { speakers, turns, warnings } = found;
  byId("recording-warnings").replaceChildren(...warnings.map((warning) => html("li", { class: "warning" }, warning)));
  if (speakers.length === 0) return say(state, "The recording holds no speech.");

  showMoment(found, compass, -1);
  const strip = drawTurns(found);
  const name = (): void => {
    strip.keep(speakers.map(({ id }) => id));
    link.href = addressOf(new Blob([rttm(stem, turns, (id) => people.nameOf(id))], { type: "text/plain" }), stop);
  };
  const follow = (): void => {
    showMoment(found, compass, player.currentTime);
    strip.playAt(player.currentTime);
  };
  name();
  people.addEventListener("rename", name, { signal: stop });
  player.addEventListener("timeupdate", follow, { signal: stop });
  // The engine reads more formats than a browser plays.
  player.addEventListener("loadedmetadata", () => (player.hidden = false), { signal: stop });
  [link.download, player.src] = [`${stem}.rttm`, addressOf(file, stop)];
  link.hidden = byId("turns-card").hidden = false;
  const count = `${speakers.length} ${speakers.length > 1 ? "people" : "person"}`;
  if (!calibration.summary) return say(state, `${count}. Their tracks need a calibration.`);
  say(state, `${count}. Separating their tracks…`);
  await offerTracks(file, stem, speakers.length, stop);
  say(state, `${count}, each with a track to download.`);
}
