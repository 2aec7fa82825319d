// The Calibrate tab.
import { durationOf } from "../ts/core/wording";
import type { Plan, Summary } from "../ts/server/protocol";
import { calibration } from "./calibration";
import { layOut, showDial, turnTo } from "./dial";
import { byId, say } from "./dom";
import { attempt, report } from "./notices";
import { secondsOf, wavOf } from "./recorder";
import { showResult } from "./result";
import { checkLevel, recordRound, recordStep } from "./round";
import { address, askFor } from "./server";
import { chosenStep, offerSteps, showTakes } from "./take-list";
import { hasUnsavedTake, keep, restoreTakes, type Round, takes, takesInUse } from "./takes";

/** A round that is stopped sooner holds no two steps, and must not push a good take out of use. */
const SHORTEST_SECONDS = 10;
const FIELDS = { step: "step", arc: "arc", turnSeconds: "turn-seconds" } as const;

const field = (id: string): HTMLInputElement => byId<HTMLInputElement>(id);
let running: AbortController | undefined;
/** The calibration that was made from the takes in use. */
let ours: Summary | undefined;

function chosenRound(): Round {
  return { step: field(FIELDS.step).value, arc: field(FIELDS.arc).value, turnSeconds: field(FIELDS.turnSeconds).value };
}

async function showPlan(): Promise<void> {
  const centimetres = Math.round(100 * Math.tan((field("elevation").valueAsNumber * Math.PI) / 180)) || 0;
  say(byId("height-text"), `${Math.abs(centimetres)} cm ${centimetres < 0 ? "below" : "above"} the table`);
  byId<HTMLAnchorElement>("dial-link").href = address("dial.svg", chosenRound());
  const { steps, seconds } = await askFor<Plan>("plan", chosenRound());
  say(byId("round-length"), `${steps.length} steps take ${durationOf(seconds)}.`);
  if (running) return;
  const result =
    ours && takes[0] && JSON.stringify(takes[0].round) === JSON.stringify(chosenRound()) ? ours : undefined;
  const isSpoiled = (index: number): boolean => result!.spoiled.some(({ angle }) => angle === steps[index]!.angle);
  layOut(
    steps.map(({ angle }) => angle),
    result?.selfTest?.confusions,
  );
  const caption = result?.selfTest?.confusions.length ? "dashes: confused angles" : "start here";
  turnTo(steps[0]!.angle, caption, false, (index) =>
    !result ? (index === 0 ? "due" : "") : isSpoiled(index) ? "spoiled" : "done",
  );
}

async function refreshTakes(): Promise<void> {
  showTakes(refreshTakes);
  await offerSteps(ours?.spoiled ?? []);
}

async function calibrateTakes(): Promise<void> {
  showTakes(refreshTakes);
  say(byId("instruction"), "Calibrating…");
  byId("stop-round").hidden = true;
  byId("round-progress").removeAttribute("value");
  const used = takesInUse();
  const files = used.map(wavOf);
  const parts = used.map(({ elevation }, index) => ["take", `${elevation}:${files[index]!.size}`]);
  if (field("all-channels").checked && used.every(({ channels = 1 }) => channels > 1)) parts.push(["channel", "all"]);
  ours = undefined;
  try {
    ours = await askFor<Summary>("calibrate", [...Object.entries(used[0]!.round), ...parts], new Blob(files));
    calibration.use(ours);
    byId("result").focus();
  } finally {
    await refreshTakes();
  }
}

/** One thing at a time is recorded, and nothing may change under it. */
function exclusively(work: (stop: AbortSignal) => Promise<void>): () => void {
  const lock = (isLocked: boolean): void => {
    for (const id of ["setup", "takes", "microphones", "tab-track", "tab-check", "go-track"])
      field(id).disabled = isLocked;
    byId("start-round").hidden = isLocked;
    byId("stop-round").hidden = byId("round-progress").hidden = !isLocked;
  };
  return attempt(async () => {
    const opener = document.activeElement as HTMLElement;
    running = new AbortController();
    lock(true);
    byId("stop-round").focus();
    say(byId("instruction"), "Getting ready…");
    try {
      await work(running.signal);
    } finally {
      running = undefined;
      lock(false);
      say(byId("instruction"), "");
      if (document.activeElement !== byId("result")) opener.focus();
      void showPlan().catch(() => {});
    }
  });
}

const runRound = exclusively(async (stop) => {
  const [round, elevation] = [chosenRound(), field("elevation").valueAsNumber];
  const { pcm, sampleRate, channels } = await recordRound(round, stop);
  if (secondsOf({ pcm, sampleRate, channels }) < SHORTEST_SECONDS) return;
  await keep({ id: Date.now(), elevation, round, sampleRate, channels, pcm });
  await calibrateTakes();
});

/** The step is added to the end of its take, where `calibrate` prefers it to the first try. */
const redoStep = exclusively(async (stop) => {
  const chosen = chosenStep();
  if (!chosen) return;
  const { pcm, sampleRate, channels, isWhole } = await recordStep(chosen.take.round, chosen.angle, stop);
  if (!isWhole) return;
  if (sampleRate !== chosen.take.sampleRate || channels !== (chosen.take.channels ?? 1))
    throw new Error(
      "The sound card has another rate or other channels than in that take. Record the whole round again.",
    );
  chosen.take.pcm = new Blob([chosen.take.pcm, pcm]);
  await keep(chosen.take);
  await calibrateTakes();
});

const testLevel = exclusively(async (stop) => {
  say(byId("instruction"), "Checking the level…");
  const verdict = await checkLevel(stop);
  say(byId("level-verdict"), verdict?.text ?? "");
  byId("level-verdict").className = verdict?.isGood ? "good" : "bad";
});

function adoptNewestRound(): void {
  if (takes[0]) for (const [name, id] of Object.entries(FIELDS)) field(id).value = takes[0].round[name as keyof Round];
}

async function prepareElevation(): Promise<void> {
  adoptNewestRound();
  field("elevation").valueAsNumber = Math.min(70, Math.max(...takesInUse().map(({ elevation }) => elevation)) + 10);
  await showPlan();
  say(byId("instruction"), `Put the loudspeaker ${byId("height-text").textContent}, and start`);
  byId("start-round").focus();
}

export async function showCalibrate(): Promise<void> {
  showDial();
  const isValid = (): boolean => [...byId("setup").querySelectorAll("input")].every((input) => input.reportValidity());
  const actions = {
    "start-round": () => isValid() && runRound(),
    "stop-round": () => running?.abort(),
    "test-level": testLevel,
    redo: redoStep,
    "add-elevation": attempt(prepareElevation),
    recalibrate: exclusively(calibrateTakes),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("setup").addEventListener(
    "change",
    attempt(async () => isValid() && showPlan()),
  );
  calibration.addEventListener("change", () => void showResult(calibration.summary).catch(report));
  addEventListener("beforeunload", (event) => (running || hasUnsavedTake()) && event.preventDefault());
  await restoreTakes();
  adoptNewestRound();
  await Promise.all([refreshTakes(), showPlan()]);
}
