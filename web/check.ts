// The Check tab: one's own accuracy, and dropped files.
import { angularDistance } from "../ts/core/angles";
import type { Localization } from "../ts/core/results";
import type { Summary } from "../ts/service/protocol";
import { archiveOf, type Trial } from "./archive";
import { calibration } from "./calibration";
import { Compass } from "./compass";
import { byId, degrees, html, reveal, save, say } from "./dom";
import { attempt } from "./notices";
import { record, wavOf } from "./recorder";
import { askFor } from "./engine";

const SECONDS = 3;
/** To take one's hand off the keys, and to turn to the device. */
const WAIT_SECONDS = 1;
const TOLERANCE = 10;

const compass = new Compass(byId<SVGElement>("check-compass"));
const truth = byId<HTMLInputElement>("truth");
/** They outlast a calibration, unlike the tally. */
const trials: Trial[] = [];
let [errors, isListening]: [number[], boolean] = [[], false];

function announce(text: string, tone = ""): void {
  say(byId("check-verdict"), text);
  byId("check-verdict").className = `headline ${tone}`;
}

function describe({ sources }: Localization): string {
  return (
    sources
      .map(({ angle, confidence }) => `${Math.round(angle)}° (${Math.round(100 * confidence)}% sure)`)
      .join(", ") || "no talker"
  );
}

function warningsOf({ warnings = [] }: Localization): HTMLElement[] {
  return warnings.map((warning) => html("span", { class: "warning" }, warning));
}

function tally(angle: number, found: Localization): void {
  const error = found.sources[0] ? angularDistance(found.sources[0].angle, angle) : 180;
  const [verdict, tone] = error <= TOLERANCE ? ["Right", "good"] : ["Wrong", "bad"];
  errors.push(error);
  compass.show(found.sources, found.scores);
  announce(`${verdict}: ${describe(found)}`, tone);
  const line = `at ${degrees(angle)}, it heard ${describe(found)}`;
  byId("trials").prepend(html("li", {}, html("b", { class: tone }, verdict), line, ...warningsOf(found)));
  const right = errors.filter((degrees) => degrees <= TOLERANCE).length;
  say(
    byId("tally"),
    `Your accuracy: ${right} of ${errors.length} within ${TOLERANCE}° (${Math.round((100 * right) / errors.length)}%).`,
  );
}

/** By the calibration that is in use when the answer comes. */
async function localized(file: Blob, query: Record<string, string>): Promise<Localization> {
  for (;;) {
    const used = await calibration.settled();
    if (!used) throw new Error("There is no calibration yet.");
    const found = await askFor<Localization>("localize", query, file);
    if ((await calibration.settled())?.id === used.id) return found;
  }
}

async function listen(): Promise<void> {
  if (isListening) return;
  const angle = truth.valueAsNumber;
  isListening = true;
  try {
    reveal(byId("check-stage"));
    if (!(await calibration.settled()))
      throw new Error("There is no calibration yet: make one, or drop a tf.npz on this page.");
    compass.aim(angle);
    compass.show([]);
    announce("Get ready…");
    if (!(await record({ seconds: WAIT_SECONDS })).isWhole) return announce("");
    const heard = await record({
      seconds: SECONDS,
      onBlock: (elapsed) => announce(`Speak now: ${Math.max(1, Math.ceil(SECONDS - elapsed))}`),
    });
    announce("");
    if (!heard.isWhole) return;
    const [name, file] = ["The recording", wavOf(heard)];
    const hasTalker = (await localized(file, { name, sources: "auto" })).sources.length > 0;
    if (!hasTalker) return announce("Nobody was heard, so this trial does not count");
    trials.push({ angle, file });
    tally(angle, await localized(file, { name }));
  } catch (error) {
    announce("");
    throw error;
  } finally {
    isListening = false;
  }
}

export function isCalibration(file: File): boolean {
  return /\.(npz|pth?|json|ya?ml|cfg|xml|[ct]sv)$/i.test(file.name);
}

/** A bad file gets its line, and the others are still done. */
export async function openFiles(files: readonly File[]): Promise<void> {
  for (const file of files.filter(isCalibration))
    await calibration.load(file.name, () => askFor<Summary>("calibration", { name: file.name }, file));
  for (const file of files.filter((dropped) => !isCalibration(dropped))) {
    const entry = html("li", {}, html("b", {}, file.name));
    byId("files").prepend(entry);
    try {
      const found = await localized(file, { name: file.name });
      entry.append(html("span", {}, describe(found)), ...warningsOf(found));
      compass.aim(undefined);
      compass.show(found.sources, found.scores);
      announce(`The file: ${describe(found)}`);
    } catch (error) {
      entry.append(html("span", { class: "bad" }, (error as Error).message));
    }
  }
}

export function showCheck(): void {
  const picker = byId<HTMLInputElement>("file");
  picker.addEventListener(
    "change",
    attempt(() => openFiles([...picker.files!]).finally(() => (picker.value = ""))),
  );
  byId("save-archive").addEventListener(
    "click",
    attempt(async () => save(await archiveOf(trials), "sound-localizer.zip")),
  );
  truth.addEventListener("input", () => compass.aim(truth.validity.valid ? truth.valueAsNumber : undefined));
  byId("check-form").addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(listen)();
  });
  calibration.addEventListener("change", () => {
    errors = [];
    byId("trials").replaceChildren();
    say(byId("tally"), `An answer within ${TOLERANCE}° is right.`);
    compass.label(calibration.summary?.angles ?? []);
    compass.aim(truth.valueAsNumber || 0);
  });
}
