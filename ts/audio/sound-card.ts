// A sound card as a stream, and as a place for one.
import type { AudioStream } from "../core/data";
import { UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { type Context, perform, Task, warn } from "../core/task";
import { warnUnused } from "../options/check";
import type { Settings } from "../options/schema";
import type { Block } from "./blocks";

const POLL_MILLISECONDS = 5;
/** What a device is asked for where the system does not tell its own rate. */
const USUAL_RATE = 48_000;
/** Seconds that may wait to be played. Beyond that a file waits, and a microphone, which cannot, loses some. */
const MOST_WAITING = 0.2;
const NOTHING = new Float32Array(0);

const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));

/** As the bytes of a WAV stream. What an overrun loses becomes silence, so that times stay true. */
async function* recorded(
  device: string,
  settings: Settings & Context,
  several?: Native.Several,
): AsyncGenerator<Uint8Array> {
  const wanted = settings.rawChannels ?? several?.of ?? 0;
  const task = new Task(settings);
  let recorder: Native.Recorder | undefined;
  try {
    recorder = await task.call((job) => native().openRecorder(job, device, settings.sampleRate ?? USUAL_RATE, wanted));
    const { sampleRate, channels } = recorder;
    if (sampleRate !== settings.sampleRate)
      warnUnused(settings, ["sampleRate"], `on a device that runs at ${sampleRate} Hz`);
    if (channels !== wanted) warnUnused(settings, ["rawChannels"], `on a device with ${channels} channel(s)`);
    yield native().streamHeader(sampleRate, channels, 32);
    for (let frames = 0; ; await pause()) {
      const { lost, samples } = await task.call(() => recorder!.read());
      if (lost > 0)
        warn(
          settings,
          `The input device "${device}" had an overrun at ${(frames / sampleRate).toFixed(1)} s: ${lost.toFixed(2)} s were lost, and count as silence`,
        );
      const missing = Math.round(lost * sampleRate);
      for (let left = missing; left > 0; left -= sampleRate)
        yield new Uint8Array(4 * channels * Math.min(left, sampleRate));
      if (samples.length > 0) yield new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
      frames += missing + samples.length / channels;
    }
  } finally {
    recorder?.close();
    task.end();
  }
}

/** What a live command listens to: what it was given, or else `inputDevice`, which is opened at the first read. */
export function liveInput<Given>(
  given: Given | undefined,
  settings: Settings & Context,
  several?: Native.Several,
): Given | AudioStream {
  const { inputDevice } = settings;
  if ((given === undefined) === (inputDevice === undefined))
    throw new UsageError(
      `Give ${given === undefined ? "an input or" : "either an input or"} inputDevice (--input-device)`,
    );
  if (inputDevice !== undefined) warnUnused(settings, ["rawFormat"], "on a sound card");
  return given ?? recorded(inputDevice!, settings, several);
}

/** Plays the blocks as they pass. */
export async function* played(
  device: string,
  blocks: AsyncIterable<Block>,
  settings: Settings & Context,
): AsyncGenerator<Block> {
  let [player, waiting] = [undefined as Native.Player | undefined, 0];
  const write = async (samples: Float32Array, last = false): Promise<void> => {
    waiting = await perform(settings, () => player!.write(samples, last));
  };
  try {
    for await (const block of blocks) {
      const { samples, sampleRate, channels, last } = block;
      player ??= await perform(settings, (job) => native().openPlayer(job, device, sampleRate, channels));
      if (settings.inputDevice === undefined) {
        await write(samples, last);
        const isBehind = (): boolean => waiting > (last ? 0 : MOST_WAITING);
        while (isBehind()) await pause().then(() => write(NOTHING, last));
      } else
        await write(
          samples.subarray(Math.max(0, samples.length - channels * Math.floor(sampleRate * (MOST_WAITING - waiting)))),
        );
      yield block;
    }
    // The device holds a little of its own.
    await new Promise((resolve) => setTimeout(resolve, 1000 * MOST_WAITING));
  } finally {
    player?.close();
  }
}
