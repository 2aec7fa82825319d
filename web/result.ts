// What a calibration is worth, in words and as a picture.
import type { Summary } from "../ts/service/protocol";
import { byId, html, say } from "./dom";
import { ask } from "./engine";

/** The share of a round's steps that may be lost before its self-test, which knows only the others, says little. */
const MOST_LOST = 0.2;

function verdictOn({ selfTest, spoiled, directions }: Summary): [text: string, tone: string] {
  const steps = directions + spoiled.filter(({ kept }) => !kept).length;
  if (directions < (1 - MOST_LOST) * steps)
    return [`Unfinished: only ${directions} of ${steps} steps were measured`, "bad"];
  if (!selfTest) return ["This calibration has no self-test", ""];
  const { expectedAccuracy, atAnglesOnly } = selfTest;
  const found = `about ${expectedAccuracy} of 100 talkers will be found`;
  if (atAnglesOnly) return [`Coarse: ${found} at these angles, and none between them`, ""];
  if (expectedAccuracy >= 80) return [`Good: ${found}`, "good"];
  return expectedAccuracy >= 50 ? [`Usable: ${found}`, ""] : [`Poor: only ${found}`, "bad"];
}

let shown: Summary | null = null;

/** The file is fetched at once, so that it can be saved after the server has stopped. */
async function hold(route: string, element: Element, attribute: string, summary: Summary): Promise<void> {
  if (summary !== shown) return;
  const file = await ask(route);
  if (summary === shown) element.setAttribute(attribute, URL.createObjectURL(file));
}

export async function showResult(summary: Summary | null): Promise<void> {
  byId("result").hidden = !summary;
  shown = summary;
  for (const [id, attribute] of [
    ["tf-link", "href"],
    ["responses", "src"],
  ] as const) {
    URL.revokeObjectURL(byId(id).getAttribute(attribute) ?? "");
    byId(id).removeAttribute(attribute);
  }
  if (!summary) return;
  const [text, tone] = verdictOn(summary);
  say(byId("verdict"), text);
  byId("verdict").className = tone;
  byId("result-warnings").replaceChildren(
    ...summary.warnings.map((warning) => html("li", { class: "warning" }, warning)),
  );
  byId("result-lines").replaceChildren(...summary.lines.map((line) => html("li", {}, line)));
  await hold("tf.npz", byId("tf-link"), "href", summary);
  await hold("responses.svg", byId("responses"), "src", summary);
}
