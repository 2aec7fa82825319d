// Meetings whose every turn is known: the shipped voices, through the simulated body or as plane waves on an array.
import { hiss, summed, voice, wave } from "./arrays";
import { noise, RATE, scene } from "./support";

/** The shipped voices are sketches, and some of them sound alike. These do not. */
const DISTINCT = [0, 7, 12, 9, 13, 3, 5, 10];

/** Each turn is a voice, an angle and its start in seconds. Gives the channels, and each voice at the first of them. */
export async function meeting(turns, microphones = undefined) {
  const heard = await Promise.all(
    turns.map(async ([index, angle]) => {
      const dry = (await voice(DISTINCT[index])).subarray(0, 3 * RATE);
      return microphones ? wave(dry, microphones, angle) : [(await scene([angle], { sound: dry }))[1]];
    }),
  );
  const length = RATE * (Math.max(...turns.map(([, , start]) => start)) + 4);
  const placed = heard.map((channels, turn) =>
    channels.map((samples) => {
      const all = new Float32Array(length);
      all.set(samples, turns[turn][2] * RATE);
      return all;
    }),
  );
  const people = new Map(
    turns.map(([index]) => [index, summed(...placed.filter((_, turn) => turns[turn][0] === index))[0]]),
  );
  const samples = summed(...placed, microphones ? hiss(microphones, length, 3e-4) : [noise(length, 9, 3e-4)]);
  return { samples, sampleRate: RATE, people };
}

/** The ids that speak at a time. */
export const speakingAt = ({ turns }, seconds) =>
  turns.filter(({ start, end }) => start <= seconds && seconds < end).map(({ id }) => id);
