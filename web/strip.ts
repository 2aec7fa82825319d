// Angle against time, for the last minute.
import type { TrackLine } from "../ts/core/results";
import { lowestOf, TALKER_COLOURS } from "./compass";
import { byId, html, svg } from "./dom";

const SECONDS = 60;
const MARK_DEGREES = 7;

export class Strip {
  readonly #marks = svg("g", {});
  readonly #lowest: number;

  constructor(angles: readonly number[]) {
    this.#lowest = lowestOf(angles);
    const [root, quarters] = [byId<SVGElement>("strip"), [0, 90, 180, 270, 360]];
    root.setAttribute("viewBox", `0 0 ${SECONDS} 360`);
    root.replaceChildren(
      svg("path", { class: "grid", d: quarters.map((y) => `M0 ${y}h${SECONDS}`).join("") }),
      this.#marks,
    );
    byId("strip-angles").replaceChildren(...quarters.map((y) => html("span", {}, `${this.#lowest + 360 - y}°`)));
  }

  add({ start, end, sources }: TrackLine): void {
    for (const { angle, confidence, id } of sources) {
      const y = 360 - ((angle - this.#lowest + 720) % 360) - MARK_DEGREES / 2;
      const box = { x: start, y, width: 1.3 * (end - start), height: MARK_DEGREES };
      this.#marks.append(
        svg("rect", { ...box, class: `talker-${id % TALKER_COLOURS}`, opacity: 0.15 + 0.85 * confidence }),
      );
    }
    while (Number(this.#marks.firstElementChild?.getAttribute("x") ?? end) < end - SECONDS)
      this.#marks.firstElementChild!.remove();
    this.#marks.setAttribute("transform", `translate(${SECONDS - end})`);
  }
}
