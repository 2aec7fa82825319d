import type { SpoiledStep } from "../ts/core/data";
import type { Plan } from "../ts/server/protocol";
import { byId, degrees, html, smallButton } from "./dom";
import { attempt } from "./notices";
import { secondsOf, wavOf } from "./recorder";
import { address, askFor } from "./server";
import { discard, type Take, takes, takesInUse } from "./takes";

function entryOf(take: Take, isUsed: boolean, onChange: () => Promise<void>): HTMLElement {
  const [name, seconds] = [`take_elevation_${take.elevation}.wav`, Math.round(secondsOf(take))];
  const when = new Date(take.id).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
  const remove = async (): Promise<void> => {
    if (!confirm(`Delete the take of ${when}?`)) return;
    await discard(take);
    await onChange();
  };
  return html(
    "li",
    {},
    html("a", { href: URL.createObjectURL(wavOf(take)), download: name }, name),
    html("span", { class: "quiet" }, `${seconds} s, ${when}${isUsed ? "" : ", not in use"}`),
    smallButton("Delete", attempt(remove)),
  );
}

/** The links need no server. */
export function showTakes(onChange: () => Promise<void>): void {
  const [list, used] = [byId("take-list"), takesInUse()];
  for (const link of list.querySelectorAll("a")) URL.revokeObjectURL(link.href);
  list.replaceChildren(...takes.map((take) => entryOf(take, used.includes(take), onChange)));
  byId("takes").hidden = takes.length === 0;
  if (used[0]) byId<HTMLAnchorElement>("signal-link").href = address("signal.wav", used[0].round);
}

/** Offers every step, with the first spoiled one chosen. */
export async function offerSteps(spoiled: readonly SpoiledStep[]): Promise<void> {
  const used = takesInUse();
  if (!used[0]) return;
  const { steps } = await askFor<Plan>("plan", used[0].round);
  const options = used.flatMap(({ id, elevation }) =>
    steps.map(({ angle }) => {
      const isSpoiled = spoiled.some((step) => step.angle === angle && step.elevation === elevation);
      const label = `${degrees(angle)}${used.length > 1 ? `, ${elevation}° up` : ""}${isSpoiled ? " (spoiled)" : ""}`;
      return { isSpoiled, option: html("option", { value: `${id} ${angle}` }, label) };
    }),
  );
  byId("redo-step").replaceChildren(...options.map(({ option }) => option));
  (options.find(({ isSpoiled }) => isSpoiled) ?? options[0]!).option.selected = true;
}

export function chosenStep(): { take: Take; angle: number } | undefined {
  const [id, angle = 0] = byId<HTMLSelectElement>("redo-step").value.split(" ").map(Number);
  const take = takes.find((candidate) => candidate.id === id);
  return take && { take, angle };
}
