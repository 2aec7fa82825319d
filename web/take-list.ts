import type { Plan } from "../ts/service/protocol";
import { byId, degrees, html, smallButton } from "./dom";
import { secondsOf, wavOf } from "./recorder";
import { askFor } from "./engine";
import { conflictOf, type Take, takes, takesInUse } from "./takes";

export interface TakeActions {
  choose(take: Take, counts: boolean): void;
  remove(take: Take): void;
  undo(take: Take): void;
}

function reasonOf(take: Take): string {
  const conflict = takesInUse()
    .map((other) => conflictOf(take, other))
    .find(Boolean);
  return `It does not count, since ${take.reason ?? conflict ?? "it is not chosen"}.`;
}

function entryOf(take: Take, actions: TakeActions): HTMLElement {
  const [name, seconds] = [`take_elevation_${take.elevation}.wav`, Math.round(secondsOf(take))];
  const when = new Date(take.id).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
  const counts = html("input", {
    type: "checkbox",
    id: `counts-${take.id}`,
    "aria-label": `Count the take of ${when} at ${take.elevation}°`,
  });
  counts.checked = take.counts === true;
  counts.addEventListener("change", () => actions.choose(take, counts.checked));
  const remove = smallButton("Delete", () => confirm(`Delete the take of ${when}?`) && actions.remove(take));
  return html(
    "li",
    {},
    counts,
    html(
      "div",
      { class: "take" },
      html("a", { href: URL.createObjectURL(wavOf(take)), download: name }, name),
      html("span", { class: "quiet" }, `${seconds} s, ${when}`),
      ...(take.counts ? [] : [html("span", { class: "quiet" }, reasonOf(take))]),
    ),
    ...(take.redone?.length ? [smallButton("Undo the last redo", () => actions.undo(take))] : []),
    remove,
  );
}

/** The links need no engine. */
export function showTakes(actions: TakeActions): void {
  const [list, [newest]] = [byId("take-list"), takesInUse()];
  for (const link of list.querySelectorAll("a")) URL.revokeObjectURL(link.href);
  list.replaceChildren(...takes.map((take) => entryOf(take, actions)));
  byId("takes").hidden = takes.length === 0;
  byId("with-takes").hidden = !newest;
}

/** Offers every step, with the first spoiled one chosen. */
export async function offerSteps(): Promise<void> {
  const used = takesInUse();
  const ofTake = async ({ id, elevation, round, spoiled = [] }: Take) =>
    (await askFor<Plan>("plan", round)).steps.map(({ angle }) => {
      const isSpoiled = spoiled.some((step) => step.angle === angle);
      const label = `${degrees(angle)}${used.length > 1 ? `, ${elevation}° up` : ""}${isSpoiled ? " (spoiled)" : ""}`;
      return { isSpoiled, option: html("option", { value: `${id} ${angle}` }, label) };
    });
  const options = (await Promise.all(used.map(ofTake))).flat();
  byId("redo-step").replaceChildren(...options.map(({ option }) => option));
  const first = options.find(({ isSpoiled }) => isSpoiled);
  if (first) first.option.selected = true;
}

export function chosenStep(): { take: Take; angle: number } | undefined {
  const [id, angle = 0] = byId<HTMLSelectElement>("redo-step").value.split(" ").map(Number);
  const take = takes.find((candidate) => candidate.id === id);
  return take && { take, angle };
}
