// Everyone who has spoken: their name, where they are, and their share of the talking. It fires `rename`.
import { colourOf } from "./compass";
import { byId, html, say } from "./dom";

export interface Person {
  id: number;
  /** `null` with no calibration. */
  angle: number | null;
  elevation?: number;
  confidence?: number;
  seconds: number;
  state?: "speaking" | "pausing";
}

class Row {
  readonly name: HTMLInputElement;
  readonly angle = html("b", {});
  readonly bar = html("progress", { "aria-label": "Share of the talking" });
  readonly share = html("span", { class: "share" });
  readonly note = html("span", { class: "quiet" });
  readonly download = html("span", {});
  readonly root: HTMLElement;

  constructor(id: number) {
    const label = `Talker ${id}`;
    this.name = html("input", { placeholder: label, "aria-label": `Name of ${label}`, maxlength: 40 });
    const mark = html("span", { class: "badge", "aria-hidden": "true" }, String(id));
    const where = html("span", { class: "where" }, this.angle, this.note);
    const parts = [mark, this.name, where, this.bar, this.share, this.download];
    this.root = html("li", { class: colourOf(id) }, ...parts);
  }

  show({ angle, elevation, confidence, seconds, state }: Person, spoken: number): void {
    this.root.classList.toggle("speaking", state === "speaking");
    say(this.angle, angle === null ? "" : `${Math.round(angle)}°`);
    this.angle.title = elevation === undefined ? "" : `${Math.round(elevation)}° up`;
    this.bar.value = seconds / (spoken || 1);
    say(this.share, `${Math.round(100 * this.bar.value)}%`);
    const sure = confidence === undefined ? "" : `${Math.round(100 * confidence)}% sure`;
    say(this.note, state === "pausing" ? "pausing" : sure);
  }
}

class People extends EventTarget {
  readonly #rows = new Map<number, Row>();

  /** A row stays the same element, so that a name can be typed while it changes. */
  show(people: readonly Person[]): void {
    const spoken = people.reduce((sum, { seconds }) => sum + seconds, 0);
    for (const [id, row] of this.#rows)
      if (!people.some((person) => person.id === id) && this.#rows.delete(id)) row.root.remove();
    for (const person of people) (this.#rows.get(person.id) ?? this.#add(person.id)).show(person, spoken);
    byId("nobody").hidden = people.length > 0;
  }

  #add(id: number): Row {
    const row = new Row(id);
    row.name.addEventListener("input", () => this.dispatchEvent(new Event("rename")));
    this.#rows.set(id, row);
    byId("talkers").append(row.root);
    return row;
  }

  /** Empty unless one was given. */
  nameOf(id: number): string {
    return this.#rows.get(id)?.name.value.trim() ?? "";
  }

  offer(id: number, link: HTMLElement): void {
    this.#rows.get(id)?.download.replaceChildren(link);
  }
}

export const people = new People();
