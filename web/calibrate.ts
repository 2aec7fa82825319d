// The Calibrate tab.
import { durationOf } from "../ts/core/wording";
import type { Plan } from "../ts/service/protocol";
import { calibration } from "./calibration";
import { layOut, showDial, turnTo } from "./dial";
import { byId, degrees, reveal, save, say } from "./dom";
import { addStep, addTake, calibrateTakes, ours, undoRedo } from "./from-takes";
import { microphone } from "./microphone";
import { attempt, report } from "./notices";
import { secondsOf } from "./recorder";
import { showResult } from "./result";
import { checkLevel, recordRound, recordStep } from "./round";
import { ask, askFor } from "./engine";
import { chosenStep, offerSteps, showTakes, type TakeActions } from "./take-list";
import {
  count,
  discard,
  hasUnsavedTake,
  keep,
  onOtherTabsTakes,
  restoreTakes,
  type Round,
  takes,
  takesInUse,
} from "./takes";

/** A round that is stopped sooner holds no two steps. */
const SHORTEST_SECONDS = 10;
/** Stop appears where Start was, so a second click within so many milliseconds is not meant for it. */
const DOUBLE_CLICK = 700;
const FIELDS = { step: "step", arc: "arc", turnSeconds: "turn-seconds" } as const;

const field = (id: string): HTMLInputElement => byId<HTMLInputElement>(id);
let running: AbortController | undefined;
let startedAt = 0;

function chosenRound(): Round {
  return { step: field(FIELDS.step).value, arc: field(FIELDS.arc).value, turnSeconds: field(FIELDS.turnSeconds).value };
}

async function showPlan(): Promise<void> {
  const centimetres = Math.round(100 * Math.tan((field("elevation").valueAsNumber * Math.PI) / 180)) || 0;
  say(byId("height-text"), `${Math.abs(centimetres)} cm ${centimetres < 0 ? "below" : "above"} the table`);
  const { steps, seconds } = await askFor<Plan>("plan", chosenRound());
  say(byId("round-length"), `${steps.length} steps take ${durationOf(seconds)}.`);
  if (running) return;
  const take = takesInUse().find(({ round }) => JSON.stringify(round) === JSON.stringify(chosenRound()));
  const confusions = (take && ours()?.selfTest?.confusions) ?? [];
  const isSpoiled = (index: number): boolean => take!.spoiled!.some(({ angle }) => angle === steps[index]!.angle);
  layOut(
    steps.map(({ angle }) => angle),
    confusions,
  );
  turnTo(steps[0]!.angle, confusions.length > 0 ? "dashes: confused angles" : "start here", false, (index) =>
    !take?.spoiled ? (index === 0 ? "due" : "") : isSpoiled(index) ? "spoiled" : "done",
  );
}

async function refresh(): Promise<void> {
  showTakes(TAKE_ACTIONS);
  byId("resume").hidden = calibration.summary !== null || running !== undefined || takesInUse().length === 0;
  await Promise.all([offerSteps(), showPlan()]);
}

/** Where the focus was; or, if that is gone with its take, the nearest thing. */
function refocus(opener: Element | null): void {
  const candidates = [opener?.id && byId(opener.id), byId("take-list").querySelector("input"), byId("start-round")];
  for (const element of candidates)
    if (element instanceof HTMLElement && element.checkVisibility()) return element.focus();
}

/** One thing at a time is recorded or calibrated, and nothing may change under it. */
function exclusively(work: (stop: AbortSignal) => Promise<void>, isAboutResult = true): Promise<void> {
  const lock = (isLocked: boolean): void => {
    for (const id of ["setup", "takes", "microphones", "tab-track", "tab-check", "go-track", "try-demo"])
      field(id).disabled = isLocked;
    byId("start-round").hidden = isLocked;
    byId("stop-round").hidden = byId("round-progress").hidden = !isLocked;
  };
  const run = async (): Promise<void> => {
    const [opener, before] = [document.activeElement, calibration.summary];
    [running, startedAt] = [new AbortController(), performance.now()];
    lock(true);
    byId("resume").hidden = true;
    byId("stop-round").focus({ preventScroll: true });
    if (isAboutResult) reveal(byId("dial-card"));
    say(byId("instruction"), "Getting ready…");
    try {
      await work(running.signal);
    } finally {
      running = undefined;
      lock(false);
      say(byId("instruction"), "");
      void refresh().catch(() => {});
      if (isAboutResult && calibration.summary && calibration.summary !== before) {
        byId("result").focus({ preventScroll: true });
        reveal(byId("verdict"), "center");
      } else refocus(opener);
    }
  };
  return running ? Promise.resolve() : run();
}

async function runRound(stop: AbortSignal): Promise<void> {
  const [round, elevation] = [chosenRound(), field("elevation").valueAsNumber];
  await microphone.open();
  const { device } = microphone;
  const { isWhole, ...recording } = await recordRound(round, stop);
  if (secondsOf(recording) < SHORTEST_SECONDS) return;
  await addTake({ id: Date.now(), elevation, round, microphone: device, ...recording }, isWhole);
}

async function redoStep(stop: AbortSignal): Promise<void> {
  const { take, angle = 0 } = chosenStep() ?? {};
  if (!take) return;
  const failure = (cause: string): Error =>
    new Error(`Doing ${degrees(angle)} again failed: ${cause}. The take is as it was.`);
  if (take.microphone && !(await microphone.switchTo(take.microphone)))
    throw failure(`its take was recorded with ${take.microphone.label}, which is not plugged in`);
  const { pcm, sampleRate, channels, isWhole, isHeard } = await recordStep(take.round, angle, stop);
  if (!isWhole) throw failure("it was stopped");
  if (!isHeard) throw failure("the signal could not be heard");
  if (sampleRate !== take.sampleRate || channels !== (take.channels ?? 1))
    throw failure(
      "the sound card has another rate or other channels than in that take, so record the whole round again",
    );
  await addStep(take, angle, pcm);
}

const inList = (work: () => Promise<void>): void => attempt(() => exclusively(work, false))();

const TAKE_ACTIONS: TakeActions = {
  choose: (take, counts) =>
    inList(async () => {
      take.counts = false;
      await keep(take, ...(counts ? count(take) : []));
      await calibrateTakes();
    }),
  remove: (take) =>
    inList(async () => {
      const wasInUse = calibration.summary?.takes?.includes(`${take.id}-`);
      await discard(take);
      if (wasInUse) await calibrateTakes();
    }),
  undo: (take) => inList(() => undoRedo(take)),
};

async function testLevel(stop: AbortSignal): Promise<void> {
  say(byId("instruction"), "Checking the level…");
  const verdict = await checkLevel(stop);
  say(byId("level-verdict"), verdict?.text ?? "");
  byId("level-verdict").className = verdict?.isGood ? "good" : "bad";
}

function adoptNewestRound(): void {
  const { round } = takesInUse()[0] ?? takes[0] ?? {};
  if (round) for (const [name, id] of Object.entries(FIELDS)) field(id).value = round[name as keyof Round];
}

async function prepareElevation(): Promise<void> {
  adoptNewestRound();
  field("elevation").valueAsNumber = Math.min(70, Math.max(...takesInUse().map(({ elevation }) => elevation)) + 10);
  await showPlan();
  say(byId("instruction"), `Put the loudspeaker ${byId("height-text").textContent}, and start`);
  byId("start-round").focus();
}

/** `goTracking` opens the compass. */
export async function showCalibrate(goTracking: () => void): Promise<void> {
  showDial();
  const isValid = (): boolean => [...byId("setup").querySelectorAll("input")].every((input) => input.reportValidity());
  const actions = {
    "start-round": attempt(async () => isValid() && exclusively(runRound)),
    "stop-round": () => performance.now() - startedAt > DOUBLE_CLICK && running?.abort(),
    "test-level": attempt(() => exclusively(testLevel, false)),
    "dial-link": attempt(async () => isValid() && save(await ask("dial.svg", chosenRound()), "dial.svg")),
    "signal-link": attempt(async () => save(await ask("signal.wav", takesInUse()[0]!.round), "signal.wav")),
    redo: attempt(() => exclusively(redoStep)),
    "add-elevation": attempt(prepareElevation),
    recalibrate: attempt(() => exclusively(calibrateTakes)),
    "resume-tracking": attempt(async () => {
      await exclusively(calibrateTakes);
      goTracking();
      const { microphone: device } = takesInUse()[0] ?? {};
      await (device ? microphone.switchTo(device) : microphone.open());
    }),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  byId("setup").addEventListener(
    "change",
    attempt(async () => isValid() && showPlan()),
  );
  calibration.addEventListener("change", () => {
    void showResult(calibration.summary).catch(report);
    if (!running) void refresh().catch(report);
  });
  onOtherTabsTakes(() => void (running || restoreTakes().then(refresh).catch(report)));
  addEventListener("beforeunload", (event) => (running || hasUnsavedTake()) && event.preventDefault());
  await restoreTakes();
  adoptNewestRound();
  await refresh();
}
