// What bare microphones hear, from the closed form of a plane wave and without the code under test.
import { shippedVoices } from "../ts/models/shipped";
import { noise, RATE } from "./support";

export const circle = (count, radius) =>
  Array.from({ length: count }, (_, at) => [Math.cos, Math.sin].map((f) => radius * f((2 * Math.PI * at) / count)));
export const CIRCLE = circle(4, 0.032);
export const LINE = [
  [-0.04, 0],
  [0.04, 0],
];

/** By a windowed sinc. */
export function delayed(samples, delay) {
  const taps = Array.from({ length: 49 }, (_, tap) => {
    const off = tap - 24 - (delay - Math.round(delay));
    return (off === 0 ? 1 : Math.sin(Math.PI * off) / (Math.PI * off)) * Math.cos((Math.PI * off) / 50) ** 2;
  });
  const start = 24 - Math.round(delay);
  return samples.map((_, at) => {
    let sum = 0;
    for (let tap = 0; tap < taps.length; tap++) sum += taps[tap] * (samples[at + start - tap] ?? 0);
    return sum;
  });
}

export function wave(samples, microphones, angle, elevation = 0) {
  const [turn, up] = [angle, elevation].map((degrees) => (degrees * Math.PI) / 180);
  const ahead = ([x, y, z = 0]) => (x * Math.cos(turn) + y * Math.sin(turn)) * Math.cos(up) + z * Math.sin(up);
  return microphones.map((place) => delayed(samples, (-ahead(place) / 343) * RATE));
}

export const summed = (...sounds) =>
  sounds[0].map((first, channel) => first.map((_, at) => sounds.reduce((sum, own) => sum + own[channel][at], 0)));

export const hiss = (microphones, length, level = 1e-3) =>
  microphones.map((_, channel) => noise(length, 50 + channel, level));

export const voice = async (index) => (await shippedVoices({}))[index].map((sample) => 0.05 * sample);

/** The channels, and each talker's own. */
export async function heard(microphones, angles, { elevation = 0, first = 0 } = {}) {
  const voices = await Promise.all([angles].flat().map((_, index) => voice(first + index)));
  const talkers = voices.map((own, index) => wave(own, microphones, [angles].flat()[index], elevation));
  return { samples: summed(...talkers, hiss(microphones, voices[0].length)), sampleRate: RATE, talkers };
}

/** Taps × directions × channels, as a flat array and its shape. */
export function responsesOf(microphones, angles) {
  const pulse = Float32Array.from({ length: 96 }, (_, tap) => Number(tap === 40));
  const all = angles.flatMap((angle) => wave(pulse, microphones, angle));
  const data = Float32Array.from(
    { length: 96 * all.length },
    (_, at) => all[at % all.length][Math.floor(at / all.length)],
  );
  return [data, [96, angles.length, microphones.length]];
}
