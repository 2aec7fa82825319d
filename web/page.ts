import type { Summary } from "../ts/service/protocol";
import { showCalibrate } from "./calibrate";
import { calibration } from "./calibration";
import { isCalibration, openFiles, showCheck } from "./check";
import { byId } from "./dom";
import { showMicrophone } from "./microphone";
import { attempt } from "./notices";
import { askFor, type Engine, useEngine } from "./engine";
import { openDemo, openRecording, showTrack } from "./track";

const TABS = ["calibrate", "track", "check"] as const;
type Tab = (typeof TABS)[number];

const tabOf = (name: Tab): HTMLButtonElement => byId<HTMLButtonElement>(`tab-${name}`);

function open(chosen: Tab): void {
  if (tabOf(chosen).disabled) return;
  for (const name of TABS) {
    byId(name).hidden = name !== chosen;
    tabOf(name).ariaSelected = String(name === chosen);
    tabOf(name).tabIndex = name === chosen ? 0 : -1;
  }
  showTrack(chosen === "track");
}

function openAndFocus(name: Tab): void {
  open(name);
  tabOf(name).focus();
}

function wireTabs(): void {
  TABS.forEach((name, index) => {
    tabOf(name).addEventListener("click", () => open(name));
    tabOf(name).addEventListener("keydown", ({ key }) => {
      const next = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[key];
      if (next !== undefined) openAndFocus(TABS.at(next % TABS.length)!);
    });
  });
  byId("go-track").addEventListener("click", () => openAndFocus("track"));
  byId("try-demo").addEventListener("click", () => {
    openAndFocus("track");
    openDemo();
  });
}

/** One recording is diarized. Several, and any on the Check tab, are localized. */
async function openDropped(files: readonly File[]): Promise<void> {
  const recordings = files.filter((file) => !isCalibration(file));
  const isMeeting = recordings.length === 1 && byId("check").hidden;
  if (recordings.length > 0) open(isMeeting ? "track" : "check");
  await openFiles(isMeeting ? files.filter(isCalibration) : files);
  if (isMeeting) openRecording(recordings[0]);
}

function wireDropping(): void {
  for (const name of ["dragover", "dragleave", "drop"] as const) {
    addEventListener(name, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
    });
  }
  addEventListener("drop", ({ dataTransfer }) => {
    const files = [...(dataTransfer?.files ?? [])];
    attempt(() => openDropped(files))();
  });
}

async function start(engine: Engine): Promise<void> {
  useEngine(engine);
  wireTabs();
  wireDropping();
  showMicrophone();
  showCheck();
  const [summary] = await Promise.all([
    askFor<Summary | null>("calibration"),
    showCalibrate(() => openAndFocus("track")),
  ]).finally(() => open("calibrate"));
  calibration.use(summary);
  engine.watch((latest) => calibration.use(latest));
  if (summary) open("track");
}

export function showPage(engine: Engine): void {
  attempt(() => start(engine))();
}
