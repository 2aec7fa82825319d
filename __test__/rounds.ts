// Takes of the signal, through the simulated body.
import { signal } from "../ts";
import { native } from "../ts/core/native";
import { perform } from "../ts/core/task";
import { noise, RATE, TAPS } from "./support";

export function tapsAt(angle, taps = TAPS) {
  return Float32Array.from({ length: taps.shape[0] }, (_, tap) => taps.data[360 * tap + ((angle + 360) % 360)]);
}

/** `standsAt` gives the angle that the device really has at a step. */
export async function takeOf(options, standsAt = (angle) => angle, taps = TAPS) {
  const { samples, sampleRate, steps } = await signal(options);
  const { data: played } = await perform({}, (job) =>
    native().stackAudio(job, [{ name: "", samples, sampleRate }], RATE),
  );
  const take = noise(played.length, 7, 3e-4);
  const turns = [0, ...steps.slice(1).map(({ start }) => Math.round(RATE * (start - 0.5))), played.length];
  for (const [index, { angle }] of steps.entries()) {
    const response = tapsAt(standsAt(angle), taps);
    for (let at = turns[index]; at < turns[index + 1]; at++) {
      let sum = 0;
      for (let tap = 0; tap < response.length && tap <= at; tap++) sum += response[tap] * played[at - tap];
      take[at] += 0.1 * sum;
    }
  }
  return { take, steps, reference: { samples, sampleRate } };
}
