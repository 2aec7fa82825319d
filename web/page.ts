import type { Summary } from "../ts/server/protocol";
import { showCalibrate } from "./calibrate";
import { calibration } from "./calibration";
import { isCalibration, openFiles, showCheck } from "./check";
import { byId } from "./dom";
import { showMicrophone } from "./microphone";
import { attempt } from "./notices";
import { askFor, watchServer } from "./server";
import { showTrack } from "./track";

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
    if (!files.every(isCalibration)) open("check");
    attempt(() => openFiles(files))();
  });
}

attempt(async () => {
  wireTabs();
  wireDropping();
  showMicrophone();
  showCheck();
  watchServer();
  const [summary] = await Promise.all([askFor<Summary | null>("calibration"), showCalibrate()]).finally(() =>
    open("calibrate"),
  );
  calibration.use(summary);
  if (summary) open("track");
})();
