// Takes are kept in the browser, so they outlive the page and the server.
import { notify } from "./notices";
import type { Recording } from "./recorder";

/** The options of `signal`. */
export type Round = Record<"step" | "arc" | "turnSeconds", string>;

export interface Take extends Recording {
  id: number;
  elevation: number;
  round: Round;
}

/** The newest first. */
export const takes: Take[] = [];
let unsaved = false;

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
  return unsaved;
}

export async function restoreTakes(): Promise<void> {
  takes.push(...(await inStore<Take[]>((store) => store.getAll()).catch(() => [])).toReversed());
}

export async function keep(take: Take): Promise<void> {
  if (!takes.includes(take)) takes.unshift(take);
  await inStore((store) => store.put(take)).catch(() => {
    unsaved = true;
    notify("storage", "The browser would not store the take. Download it before you leave this page.", "caution");
  });
}

export async function discard(take: Take): Promise<void> {
  takes.splice(takes.indexOf(take), 1);
  await inStore((store) => store.delete(take.id)).catch(() => {});
}

/** The newest take of each elevation, among those of the newest round's signal. Older ones stay until they are deleted. */
export function takesInUse(): Take[] {
  const alike = takes.filter(({ round }) => JSON.stringify(round) === JSON.stringify(takes[0]!.round));
  return alike.filter((take) => alike.find(({ elevation }) => elevation === take.elevation) === take);
}
