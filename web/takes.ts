// Takes are kept in the browser, so they outlive the page and the server.
import type { SpoiledStep } from "../ts/core/data";
import type { InputDevice } from "./microphone";
import { notify } from "./notices";
import { type Recording, secondsOf } from "./recorder";

/** The options of `signal`. */
export type Round = Record<"step" | "arc" | "turnSeconds", string>;

/** Takes that an earlier release stored lack the optional fields. */
export interface Take extends Recording {
  id: number;
  elevation: number;
  round: Round;
  microphone?: InputDevice;
  /** Whether the calibration is made from it, and why not. */
  counts?: boolean;
  reason?: string;
  /** As of the last calibration that it was in. */
  spoiled?: SpoiledStep[];
  /** The bytes that `pcm` had before each step that was done again. */
  redone?: number[];
}

/** The newest first. */
export const takes: Take[] = [];
const unsaved = new Set<Take>();
const otherTabs = new BroadcastChannel("takes");

function inStore<T>(work: (store: IDBObjectStore) => IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("nmf-sound-localizer", 1);
    opening.addEventListener("upgradeneeded", () => opening.result.createObjectStore("takes", { keyPath: "id" }));
    opening.addEventListener("error", () => reject(opening.error));
    opening.addEventListener("success", () => {
      const transaction = opening.result.transaction("takes", "readwrite");
      const request = work(transaction.objectStore("takes"));
      transaction.addEventListener("complete", () => resolve(request.result));
      transaction.addEventListener("abort", () => reject(transaction.error));
      opening.result.close();
    });
  });
}

export function hasUnsavedTake(): boolean {
  return unsaved.size > 0;
}

/** Where nobody has chosen, the newest of an elevation counts, unless it was stopped early. */
function countsByDefault(take: Take): boolean {
  const rivals = takes.filter(({ elevation }) => elevation === take.elevation);
  const alike = (own: Take): Take[] =>
    rivals.filter(({ round }) => JSON.stringify(round) === JSON.stringify(own.round));
  const isWhole = (own: Take): boolean => alike(own).every((other) => secondsOf(own) > 0.7 * secondsOf(other));
  return !rivals.some(({ counts }) => counts) && rivals.find(isWhole) === take;
}

export async function restoreTakes(): Promise<void> {
  const stored = await inStore<Take[]>((store) => store.getAll()).catch(() => []);
  const others = stored.filter(({ id }) => ![...unsaved].some((take) => take.id === id));
  takes.splice(0, Infinity, ...[...unsaved, ...others].toSorted((a, b) => b.id - a.id));
  for (const take of takes) take.counts ??= countsByDefault(take);
}

/** The listener is to restore them. */
export function onOtherTabsTakes(listener: () => void): void {
  otherTabs.addEventListener("message", listener);
}

export async function keep(...changed: Take[]): Promise<void> {
  for (const take of changed) {
    if (!takes.includes(take)) takes.unshift(take);
    await inStore((store) => store.put(take)).then(
      () => unsaved.delete(take),
      () => {
        unsaved.add(take);
        notify("storage", "The browser would not store the take. Download it before you leave this page.", "caution");
      },
    );
  }
  // oxlint-disable-next-line unicorn/require-post-message-target-origin -- a BroadcastChannel has none
  otherTabs.postMessage(null);
}

export async function discard(take: Take): Promise<void> {
  takes.splice(takes.indexOf(take), 1);
  unsaved.delete(take);
  await inStore((store) => store.delete(take.id)).catch(() => {});
  await keep();
}

export function takesInUse(): Take[] {
  return takes.filter(({ counts }) => counts);
}

/** It changes whenever the calibration of the takes in use would. */
export function signatureOfTakes(): string {
  return takesInUse()
    .map(({ id, pcm }) => `${id}-${pcm.size}`)
    .join();
}

/** Why two takes cannot be in one calibration, if they cannot. */
export function conflictOf(take: Take, other: Take): string | undefined {
  const [own, theirs] = [take.microphone?.label, other.microphone?.label];
  if ((take.channels ?? 1) !== (other.channels ?? 1) || (own && theirs && own !== theirs))
    return "those that count are of another microphone";
  return take.elevation === other.elevation ? `another take at ${take.elevation}° counts` : undefined;
}

/** Those that cannot be in a calibration with it stop counting. Returns them. */
export function count(take: Take): Take[] {
  const rivals = takesInUse().filter((other) => other !== take && conflictOf(take, other));
  for (const rival of rivals) rival.counts = false;
  Object.assign(take, { counts: true, reason: undefined });
  return rivals;
}
