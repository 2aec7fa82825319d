// The device from above: 0° at the top, and angles counter-clockwise, as on the printed dial.
import type { Localization, Source } from "../ts/core/results";
import { say, svg } from "./dom";

export const RIM = 150;
const SCORES_FROM = 112;
/** The bars span this many powers of ten, so that rival directions show too. */
const DECADES = 5;
const TALKER_COLOURS = 8;
const SEATS_AT = 95;

/** The class that gives a person's colour. */
export function colourOf(id: number): string {
  return `talker-${(id - 1) % TALKER_COLOURS}`;
}

export function at(angle: number, radius: number): [x: number, y: number] {
  const radians = (angle * Math.PI) / 180;
  return [-radius * Math.sin(radians), -radius * Math.cos(radians)];
}

/** The lowest angle of the circle, in the convention of these labels. */
export function lowestOf(angles: readonly number[]): number {
  return Math.min(0, Math.floor(Math.min(...angles) / 90) * 90);
}

export function labelsRound(angles: readonly number[], radius: number, upright: boolean): SVGElement[] {
  return Array.from({ length: 12 }, (_, index) => {
    const angle = lowestOf(angles) + 30 * index;
    const [x, y] = at(angle, radius);
    return svg("text", { x, y, transform: `rotate(${upright ? 0 : -angle} ${x} ${y})` }, `${angle}°`);
  });
}

export class Compass {
  readonly #labels = svg("g", {});
  readonly #truth = svg("path", { class: "truth" });
  readonly #scores = svg("path", { class: "scores" });
  readonly #needles = svg("g", {});
  readonly #seats = svg("g", {});
  readonly #reading = svg("text", { class: "reading" });
  #angles: readonly number[] = [];

  constructor(readonly root: SVGElement) {
    root.setAttribute("viewBox", "-182 -182 364 364");
    const ticks = Array.from({ length: 12 }, (_, index) => `M${at(30 * index, RIM)}L${at(30 * index, RIM + 5)}`).join(
      "",
    );
    const rim = [svg("circle", { class: "rim", r: RIM }), svg("path", { class: "rim", d: ticks })];
    root.append(
      ...rim,
      this.#labels,
      this.#truth,
      this.#scores,
      this.#needles,
      this.#seats,
      svg("circle", { class: "hub", r: 46 }),
      this.#reading,
    );
    this.label([]);
  }

  label(angles: readonly number[]): void {
    this.#angles = angles;
    this.#labels.replaceChildren(...labelsRound(angles, RIM + 18, true));
    this.#scores.setAttribute("stroke-width", String(Math.min(7, 330 / Math.max(angles.length, 1))));
    this.show([]);
    this.seat([]);
  }

  /** Where each person was last heard, speaking or not. */
  seat(people: readonly { id: number; angle: number | null }[]): void {
    const seat = (id: number, angle: number): SVGElement =>
      svg(
        "g",
        { class: `seat ${colourOf(id)}`, transform: `translate(${at(angle, SEATS_AT)})` },
        svg("circle", { r: 11 }),
        svg("text", {}, String(id)),
      );
    this.#seats.replaceChildren(...people.flatMap(({ id, angle }) => (angle === null ? [] : [seat(id, angle)])));
  }

  /** The angles that would count as right. */
  aim(angle: number | undefined): void {
    const wedge = (middle: number): string =>
      `M0 0L${at(middle - 10, RIM)}A${RIM} ${RIM} 0 0 0 ${at(middle + 10, RIM)}Z`;
    this.#truth.setAttribute("d", angle === undefined ? "" : wedge(angle));
  }

  show(sources: readonly (Source & { id?: number })[], scores?: Localization["scores"]): void {
    const bars = (scores ?? this.#angles.map((angle) => ({ angle, score: 0 }))).map(({ angle, score }) => {
      const length = Math.max(0, 1 + Math.log10(score) / DECADES) * (RIM - 7 - SCORES_FROM);
      return `M${at(angle, SCORES_FROM)}L${at(angle, SCORES_FROM + length + 0.01)}`;
    });
    this.#scores.setAttribute("d", bars.join(""));
    const needles = sources.map(({ angle, confidence, id }, index) =>
      svg("path", {
        class: `needle ${colourOf(id ?? index + 1)}`,
        d: `M-13 -40L0 ${10 - SCORES_FROM}L13 -40Z`,
        transform: `rotate(${-angle})`,
        // A guess must not look like an answer.
        opacity: 0.2 + 0.8 * confidence,
      }),
    );
    this.#needles.replaceChildren(...needles);
    const readings = sources.map(({ angle }) => `${Math.round(angle)}°`);
    say(this.#reading, readings[0] ?? "–");
    this.root.setAttribute("aria-label", `Compass: ${readings.join(", ") || "no talker"}`);
  }
}
