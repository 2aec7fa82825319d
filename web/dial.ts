// The device as it should stand: the rose turns with it, and the loudspeaker stays at the top.
import { at, labelsRound, RIM } from "./compass";
import { byId, degrees, say, svg } from "./dom";

export type MarkState = "" | "done" | "due" | "spoiled";

const rose = svg("g", { class: "rose" });
const reading = svg("text", { class: "reading" });
const caption = svg("text", { y: 40 });
const arrow = svg("path", { class: "turning", d: `M${at(35, 78)}A78 78 0 0 1 ${at(-35, 78)}l-4 -14m4 14l-15 1` });
let marks: SVGElement[] = [];

export function showDial(): void {
  const root = byId<SVGElement>("dial");
  root.setAttribute("viewBox", "-182 -192 364 364");
  const speaker = [svg("text", { y: -184 }, "loudspeaker"), svg("path", { class: "pointer", d: "M-9 -174h18l-9 15z" })];
  root.append(svg("circle", { class: "rim", r: RIM + 6 }), rose, ...speaker, arrow, reading, caption);
}

export function layOut(angles: readonly number[], confusions: readonly [number, number][] = []): void {
  const r = Math.min(7, 330 / angles.length);
  marks = angles.map((angle) =>
    svg("circle", { class: "mark", r, cx: at(angle, RIM - 8)[0], cy: at(angle, RIM - 8)[1] }),
  );
  const chords = confusions.map(([a, b]) =>
    svg("path", { class: "confusion", d: `M${at(a, RIM - 48)}Q0 0 ${at(b, RIM - 48)}` }),
  );
  rose.replaceChildren(...chords, ...marks, ...labelsRound(angles, RIM - 30, false));
}

export function turnTo(angle: number, text: string, isTurning: boolean, stateOf: (index: number) => MarkState): void {
  rose.style.transform = `rotate(${angle}deg)`;
  arrow.style.display = isTurning ? "" : "none";
  say(reading, degrees(angle));
  say(caption, text);
  marks.forEach((mark, index) => mark.setAttribute("class", `mark ${stateOf(index)}`));
}
