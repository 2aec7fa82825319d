import type { AudioInput } from "../core/data";
import { UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import type { Context } from "../core/task";
import { twoDigits } from "../core/wording";
import { pathOf } from "../core/urls";
import { warnUnused } from "../options/check";
import { DEFAULTS, type Settings } from "../options/schema";
import { filesOf, isBytes, isSamples, toFloat32 } from "./inputs";

/** A share of flat samples that is worth a warning. */
const CLIPPED = 1e-4;

export const CHOOSE_CHANNEL = "(choose one with --channel)";

/** In a file's name, before its extension. */
export const LAST_NUMBER = /\d+(?=[^\d/\\]*\.\w+$)/;

export function nameOf(audio: AudioInput, index?: number): string {
  const path = filesOf(audio)?.[0]?.replace(LAST_NUMBER, "*") ?? pathOf(audio);
  return typeof path === "string" ? path : index === undefined ? "The signal" : `Signal ${index}`;
}

/** One channel, unless `several` is set on the result. */
export function sourceOf(input: AudioInput, settings: Settings, name = nameOf(input)): Native.AudioSource {
  const audio = pathOf(input);
  const { sampleRate = DEFAULTS.sampleRate } = settings;
  const channel = typeof settings.channel === "number" ? settings.channel : undefined;
  if (typeof audio === "string") return { name: audio, sampleRate, channel };
  if (typeof audio === "object" && audio !== null && "files" in audio)
    return { name, files: filesOf(audio), sampleRate, channel };
  if (isBytes(audio))
    return { name, bytes: ArrayBuffer.isView(audio) ? audio : new Uint8Array(audio), sampleRate, channel };
  if (isSamples(audio)) return { name, samples: toFloat32(audio), sampleRate };
  const channels: unknown[] = Array.isArray(audio?.samples) ? audio.samples : [audio?.samples];
  if (
    channels.length === 0 ||
    !channels.every(isSamples) ||
    !Number.isInteger(audio.sampleRate) ||
    audio.sampleRate < 1 ||
    audio.sampleRate > 1e9
  ) {
    throw new UsageError(
      "Audio must be a path, a file: URL, a file's bytes, a Float32Array, Float64Array or Int16Array, or { samples, sampleRate } with one such array or a list of them, and a whole number of hertz",
    );
  }
  if (channels.some(({ length }) => length !== channels[0]!.length))
    throw new UsageError(`${name} has channels of different lengths`);
  const samples = channels.length > 1 ? native().interleave(channels.map(toFloat32)) : toFloat32(channels[0]!);
  return { name, samples, interleaved: channels.length, sampleRate: audio.sampleRate, channel };
}

export function readingWarnings(
  name: string,
  { guessedChannel, cutOff, holes, clipped = 0, rotation, lowBitRate }: Partial<Native.Reading>,
): string[] {
  const warnings: string[] = [];
  if (guessedChannel !== undefined)
    warnings.push(`${name} has several different channels; channel ${guessedChannel} is used ${CHOOSE_CHANNEL}`);
  if (cutOff) warnings.push(`${name} is cut off; it is used as far as it goes`);
  if (holes) warnings.push(`${name} is damaged in places; what could not be decoded is left out or silent`);
  if (clipped > CLIPPED)
    warnings.push(`${name} is clipped (${twoDigits(100 * clipped)}% of its samples); record at a lower level`);
  if (rotation)
    warnings.push(
      rotation.isUndone
        ? `${name} has its channels rotated by ${rotation.slots} slot(s), as a board's driver may start them; they are moved back`
        : `${name} has a silent microphone and an unlisted channel with sound. Either that microphone is dead, or the driver has rotated the channels by ${rotation.slots} slot(s), and the angles are wrong`,
    );
  if (lowBitRate !== undefined)
    warnings.push(
      `${name} is compressed to ${Math.round(lowBitRate)} kb/s a channel, at which a codec loses much of the phase between them. Record an array as WAV or FLAC`,
    );
  return warnings;
}

export function bandWarning(name: string, { low, high }: Native.Range): string {
  return `${name} has a narrower band than the calibration; only ${Math.round(low)} to ${Math.round(high)} Hz is used`;
}

/** Whether an input may leave its rate to the settings: samples, streams, and NumPy's and PyTorch's files do. */
function mayLackRate(given: unknown): boolean {
  const input = filesOf(given)?.[0] ?? pathOf(given);
  if (typeof input === "string") return /\.(npy|pth?)$/i.test(input);
  return typeof input === "object" && input !== null && !("sampleRate" in input);
}

/** For the commands to which `sampleRate` only describes their inputs. Its default asks for nothing. */
export function warnOfUnusedRate(settings: Settings & Context, inputs: readonly unknown[]): void {
  const { sampleRate = DEFAULTS.sampleRate, tf, usm, noise } = settings;
  if (sampleRate !== DEFAULTS.sampleRate && ![...inputs, tf, usm, noise].some(mayLackRate))
    warnUnused(settings, ["sampleRate"], "on inputs that state their own rate");
}
