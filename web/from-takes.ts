// Keeps the calibration that of the takes that count. A change for the worse is taken back.
import type { Summary } from "../ts/service/protocol";
import { calibration } from "./calibration";
import { byId, degrees, say } from "./dom";
import { notify, Trouble } from "./notices";
import { wavOf } from "./recorder";
import { askFor } from "./engine";
import { count, keep, signatureOfTakes, type Take, takesInUse } from "./takes";

/** Points of expected accuracy, and the share of the angles, that a new take may lose to the one before. */
const WORSE = 10;
const FEWER = 0.15;

/** The calibration in use, if it was made from the takes that count. */
export function ours(): Summary | undefined {
  return calibration.summary?.takes === signatureOfTakes() ? calibration.summary : undefined;
}

/** With no take left, a calibration that was made from takes is given up. */
export async function calibrateTakes(): Promise<void> {
  say(byId("instruction"), "Calibrating…");
  byId("stop-round").hidden = true;
  byId("round-progress").removeAttribute("value");
  const used = takesInUse();
  if (used.length === 0) {
    if (calibration.summary?.takes) await calibration.load("nothing", () => askFor("forget", {}, new Blob()));
    return;
  }
  const files = used.map(wavOf);
  const query = used.flatMap(({ elevation, round }, index) => [
    ["take", `${elevation}:${files[index]!.size}`],
    ...Object.entries(round),
  ]);
  const isArray = byId<HTMLInputElement>("all-channels").checked && used.every(({ channels = 1 }) => channels > 1);
  query.push(["takes", signatureOfTakes()], ...(isArray ? [["channel", "all"]] : []));
  await calibration.load("the takes", () => askFor("calibrate", query, new Blob(files)));
  for (const take of used) take.spoiled = ours()?.spoiled.filter(({ elevation }) => elevation === take.elevation);
  await keep(...used);
}

/** Calibrates. Gives the server's message if it refuses the takes. */
function refusalOfTakes(): Promise<string | void> {
  return calibrateTakes().catch((error: Error) => {
    if (error instanceof Trouble) throw error;
    return error.message;
  });
}

function lossOf(now: Summary, before: Summary | undefined): string | undefined {
  if (!before) return undefined;
  if (now.angles.length < (1 - FEWER) * before.angles.length)
    return `with it the calibration has ${now.angles.length} angles, and without it ${before.angles.length}`;
  const [own, earlier] = [now.selfTest, before.selfTest];
  const isAlike =
    own && earlier && own.atAnglesOnly === earlier.atAnglesOnly && now.elevations?.length === before.elevations?.length;
  if (isAlike && own.expectedAccuracy < earlier.expectedAccuracy - WORSE)
    return `with it ${own.expectedAccuracy} of 100 talkers would be found, and without it ${earlier.expectedAccuracy}`;
  return undefined;
}

/** It is stored whatever comes of it, and counts unless it would replace something better. */
export async function addTake(take: Take, isWhole: boolean): Promise<void> {
  const [before, isForeign] = [ours(), calibration.summary !== null && !calibration.summary.takes];
  const rivals = count(take);
  const setAside = async (reason: string): Promise<void> => {
    Object.assign(take, { counts: false, reason });
    for (const rival of rivals) rival.counts = true;
    await keep(take, ...rivals);
    notify("task", `The new take does not count, since ${reason}. Tick it to use it all the same.`, "caution");
  };
  if (!isWhole && (isForeign || rivals.some((rival) => rival.pcm.size > take.pcm.size)))
    return setAside("it was stopped early");
  await keep(take, ...rivals);
  const refusal = await refusalOfTakes();
  const loss = refusal ? `it gives no calibration (${refusal})` : lossOf(calibration.summary!, before);
  if (!loss) return;
  await setAside(loss);
  if (!refusal) await calibrateTakes();
}

export async function undoRedo(take: Take): Promise<void> {
  take.pcm = take.pcm.slice(0, take.redone?.pop());
  await keep(take);
  if (take.counts && !ours()) await calibrateTakes();
}

/** The step is added to the end of its take, where `calibrate` prefers it to the first try. */
export async function addStep(take: Take, angle: number, pcm: Blob): Promise<void> {
  Object.assign(take, { redone: [...(take.redone ?? []), take.pcm.size], pcm: new Blob([take.pcm, pcm]) });
  await keep(take);
  const refusal = await refusalOfTakes();
  const spoiled = take.spoiled?.find((step) => step.angle === angle);
  if (!refusal && !spoiled) return;
  await undoRedo(take);
  const cause = refusal ?? (spoiled?.cause === "unturned" ? "it sounds like its neighbour" : "it is still spoiled");
  throw new Error(`Doing ${degrees(angle)} again failed: ${cause}. The take is as it was.`);
}
