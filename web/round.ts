// Playing the signal, or a part of it, while recording.
import type { Plan } from "../ts/service/protocol";
import { layOut, turnTo } from "./dial";
import { byId, degrees, say } from "./dom";
import { microphone, peakDb } from "./microphone";
import { record } from "./recorder";
import { ask, askFor } from "./engine";
import type { Round } from "./takes";

/** A wireless loudspeaker plays this much late at most. */
const LATENCY_SECONDS = 2;
/** To turn the device to a single step, and to step back. */
const SETTLING_SECONDS = 5;
/** The tick that precedes a step lies within this. */
const TICK_SECONDS = 0.4;
/** Decibels of the sweeps' peaks over the room's, and under full scale. */
const LEAST_MARGIN = 20;
const HEADROOM = 1;

type Recorded = ReturnType<typeof record>;

async function prepare(round: Round): Promise<Plan & { sound: AudioBuffer }> {
  const context = await microphone.open();
  const plan = await askFor<Plan>("plan", round);
  return { ...plan, sound: await context.decodeAudioData(await (await ask("signal.wav", round)).arrayBuffer()) };
}

function guide(angle: number, untilStart: number, isFirst: boolean): boolean {
  const isTurning = untilStart > TICK_SECONDS;
  const turn = isFirst ? `Face ${degrees(angle)} to the loudspeaker` : `Turn clockwise to ${degrees(angle)}`;
  say(byId("instruction"), isTurning ? turn : "Hands off, and keep quiet");
  return isTurning && !isFirst;
}

function showProgress(share: number): void {
  byId<HTMLProgressElement>("round-progress").value = share;
}

export async function recordRound(round: Round, stop: AbortSignal): Recorded {
  const { steps, seconds, sound } = await prepare(round);
  layOut(steps.map(({ angle }) => angle));
  const onBlock = (elapsed: number): void => {
    const due = steps.findIndex(({ end }) => elapsed < end);
    const step = steps[due];
    showProgress(elapsed / seconds);
    if (!step) say(byId("instruction"), "That was the last step");
    const isTurning = step !== undefined && guide(step.angle, step.start - elapsed, due === 0);
    const caption = step ? `step ${due + 1} of ${steps.length}` : "done";
    turnTo((step ?? steps.at(-1)!).angle, caption, isTurning, (index) =>
      index === due ? "due" : index < due || !step ? "done" : "",
    );
  };
  return record({ seconds: seconds + LATENCY_SECONDS, play: { sound, after: 0, from: 0, seconds }, stop, onBlock });
}

/** Decibels by which the middle one of some peaks is over the middle one of others. */
function marginOf(levels: number[], others: number[]): number {
  const middle = (all: number[]): number => all.toSorted((a, b) => a - b)[all.length >> 1]!;
  return Math.round(middle(levels) - middle(others));
}

export async function recordStep(
  round: Round,
  angle: number,
  stop: AbortSignal,
): Promise<Awaited<Recorded> & { isHeard: boolean }> {
  const { steps, sound } = await prepare(round);
  const due = steps.findIndex((step) => step.angle === angle);
  const [{ start, end }, after] = [steps[due]!, SETTLING_SECONDS - TICK_SECONDS];
  const seconds = SETTLING_SECONDS + end - start + LATENCY_SECONDS;
  layOut(steps.map((step) => step.angle));
  const [room, sweeps]: [number[], number[]] = [[], []];
  const onBlock = (elapsed: number, samples: Float32Array): void => {
    showProgress(elapsed / seconds);
    const left = SETTLING_SECONDS - elapsed;
    (left > 0 ? room : sweeps).push(peakDb(samples));
    guide(angle, left, true);
    turnTo(angle, left > 0 ? `in ${Math.ceil(left)} s` : "measuring", false, (index) => (index === due ? "due" : ""));
  };
  const play = { sound, after, from: start - TICK_SECONDS, seconds: end - start + TICK_SECONDS };
  const recorded = await record({ seconds, play, stop, onBlock });
  // Half of that time is spare, for a loudspeaker that is late.
  const louder = sweeps.toSorted((a, b) => b - a).slice(0, sweeps.length / 3);
  return { ...recorded, isHeard: marginOf(louder, room) > LEAST_MARGIN / 2 };
}

/** Listens to the room, then to one step's sweeps. */
export async function checkLevel(stop: AbortSignal): Promise<{ isGood: boolean; text: string } | undefined> {
  const { steps, sound } = await prepare({ step: "180", arc: "0:360", turnSeconds: "1" });
  const [{ start, end }, after] = [steps[0]!, 0.7];
  const [room, sweeps]: [number[], number[]] = [[], []];
  const { isWhole } = await record({
    seconds: after + end - start,
    play: { sound, after, from: start, seconds: end - start },
    stop,
    onBlock: (elapsed, samples) => void (elapsed < after ? room : sweeps).push(peakDb(samples)),
  });
  if (!isWhole) return undefined;
  const margin = marginOf(sweeps, room);
  if (Math.max(...sweeps) > -HEADROOM) return { isGood: false, text: "Too loud: it clips. Turn the loudspeaker down." };
  if (margin < LEAST_MARGIN)
    return {
      isGood: false,
      text: `Too quiet: ${Math.max(margin, 0)} dB over the room, and ${LEAST_MARGIN} are needed. Turn the loudspeaker up.`,
    };
  return { isGood: true, text: `Good: ${margin} dB over the room.` };
}
