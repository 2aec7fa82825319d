// What a calibration is worth, in words and as a picture.
import type { Summary } from "../ts/server/protocol";
import { byId, html, say } from "./dom";
import { ask } from "./server";

function verdictOn({ selfTest }: Summary): [text: string, tone: string] {
  if (!selfTest) return ["This calibration has no self-test", ""];
  const { expectedAccuracy, atAnglesOnly } = selfTest;
  const found = `about ${expectedAccuracy} of 100 talkers will be found`;
  if (atAnglesOnly) return [`Coarse: ${found} at these angles, and none between them`, ""];
  if (expectedAccuracy >= 80) return [`Good: ${found}`, "good"];
  return expectedAccuracy >= 50 ? [`Usable: ${found}`, ""] : [`Poor: only ${found}`, "bad"];
}

/** The file is fetched at once, so that it can be saved after the server has stopped. */
async function hold(route: string, element: Element, attribute: string): Promise<void> {
  URL.revokeObjectURL(element.getAttribute(attribute) ?? "");
  element.removeAttribute(attribute);
  element.setAttribute(attribute, URL.createObjectURL(await (await ask(route)).blob()));
}

export async function showResult(summary: Summary | null): Promise<void> {
  byId("result").hidden = !summary;
  if (!summary) return;
  const [text, tone] = verdictOn(summary);
  say(byId("verdict"), text);
  byId("verdict").className = tone;
  byId("result-warnings").replaceChildren(
    ...summary.warnings.map((warning) => html("li", { class: "warning" }, warning)),
  );
  byId("result-lines").replaceChildren(...summary.lines.map((line) => html("li", {}, line)));
  await hold("tf.npz", byId("tf-link"), "href");
  await hold("responses.svg", byId("responses"), "src");
}
