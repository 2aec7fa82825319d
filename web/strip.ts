// The turns against time: a lane for each person, and their angles below.
import { colourOf, lowestOf } from "./compass";
import { byId, html, say, svg } from "./dom";
import { people } from "./people";

const MARK_DEGREES = 9;

function clock(seconds: number): string {
  return `${Math.floor(Math.round(seconds) / 60)}:${String(Math.round(seconds) % 60).padStart(2, "0")}`;
}

function endOf(mark: Element): number {
  return Number(mark.getAttribute("x")) + Number(mark.getAttribute("width"));
}

export class Strip {
  readonly #marks = svg("g", {});
  readonly #playhead = svg("path", { class: "playhead" });
  readonly #lanes = new Map<number, { label: HTMLElement; root: SVGElement; turns: SVGElement }>();
  readonly #lowest: number;
  readonly #seconds: number;

  /** It spans `seconds`: the last ones of a live stream, or all of a recording. With no `angles` it has lanes alone. */
  constructor(angles: readonly number[] | undefined, seconds: number, isLive: boolean) {
    [this.#lowest, this.#seconds] = [lowestOf(angles ?? []), seconds];
    const [root, quarters] = [byId<SVGElement>("strip"), [0, 90, 180, 270, 360]];
    root.setAttribute("viewBox", `0 0 ${seconds} 360`);
    const grid = svg("path", { class: "grid", d: quarters.map((y) => `M0 ${y}h${seconds}`).join("") });
    root.replaceChildren(grid, this.#marks, this.#playhead);
    byId("strip-angles").replaceChildren(...quarters.map((y) => html("span", {}, `${this.#lowest + 360 - y}°`)));
    byId("angle-strip").hidden = !angles;
    byId("lanes").replaceChildren();
    const times = isLive ? [`${seconds} s ago`, `${seconds / 2} s`, "now"] : [0, seconds / 2, seconds].map(clock);
    byId("strip-times").replaceChildren(...times.map((time) => html("span", {}, time)));
    say(byId("strip-title"), isLive ? "The last minute" : "Who spoke when");
  }

  /** One lane for each of these people, under their present names. */
  keep(ids: readonly number[]): void {
    for (const [id, { label, root }] of this.#lanes)
      if (!ids.includes(id) && this.#lanes.delete(id)) for (const part of [label, root]) part.remove();
    for (const id of ids) say((this.#lanes.get(id) ?? this.#addLane(id)).label, people.nameOf(id) || `Talker ${id}`);
  }

  #addLane(id: number): { label: HTMLElement } {
    const [label, turns] = [html("span", {}), svg("g", {})];
    const box = { viewBox: `0 0 ${this.#seconds} 1`, preserveAspectRatio: "none" };
    const root = svg("svg", { ...box, class: colourOf(id), "aria-hidden": "true" }, turns);
    this.#lanes.set(id, { label, root, turns });
    byId("lanes").append(label, root);
    return { label };
  }

  /** One that starts where the person's last one ended makes that longer. */
  addTurn(id: number, start: number, end: number): void {
    const turns = this.#lanes.get(id)?.turns;
    const last = turns?.lastElementChild;
    if (last && endOf(last) > start - 1e-3) last.setAttribute("width", String(end - Number(last.getAttribute("x"))));
    else turns?.append(svg("rect", { x: start, width: end - start, height: 1 }));
  }

  addAngle(id: number, start: number, end: number, angle: number, confidence: number): void {
    const y = 360 - ((angle - this.#lowest + 720) % 360) - MARK_DEGREES / 2;
    const box = { x: start, y, width: end - start, height: MARK_DEGREES };
    this.#marks.append(svg("rect", { ...box, class: colourOf(id), opacity: 0.15 + 0.85 * confidence }));
  }

  /** Moves a live strip on, and drops what has left it. */
  endAt(seconds: number): void {
    for (const group of [this.#marks, ...[...this.#lanes.values()].map(({ turns }) => turns)]) {
      while (group.firstElementChild && endOf(group.firstElementChild) < seconds - this.#seconds)
        group.firstElementChild.remove();
      group.setAttribute("transform", `translate(${this.#seconds - seconds})`);
    }
  }

  playAt(seconds: number): void {
    this.#playhead.setAttribute("d", `M${seconds} 0v360`);
  }
}
