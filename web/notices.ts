import { byId, html, smallButton } from "./dom";

/** Each subject has one notice at a time. */
type Subject = "engine" | "microphone" | "processing" | "storage" | "task" | "track";

const shown = new Map<Subject, HTMLElement>();

export function dismiss(subject: Subject): void {
  shown.get(subject)?.remove();
}

export function notify(subject: Subject, text: string, kind: "error" | "caution" = "error"): void {
  dismiss(subject);
  const close = smallButton("Close", () => dismiss(subject));
  shown.set(
    subject,
    byId("notices").appendChild(html("div", { class: `notice ${kind}` }, html("span", {}, text), close)),
  );
}

/** An error with a subject of its own. */
export class Trouble extends Error {
  constructor(
    readonly subject: Subject,
    message: string,
  ) {
    super(message);
  }
}

export function report(error: unknown): void {
  notify(error instanceof Trouble ? error.subject : "task", error instanceof Error ? error.message : String(error));
}

/** A listener whose failure is shown. */
export function attempt(work: () => Promise<unknown>): () => void {
  return () => {
    dismiss("task");
    work().catch(report);
  };
}
