import { type Native, native } from "../core/native";
import type { Task } from "../core/task";
import { twoDigits } from "../core/wording";
import { outputPath, type Outputs, PendingFile } from "../files/output";
import { isFolder } from "../files/walk";
import { joinSamples } from "./inputs";

/** A file that was written, or the samples themselves if no `output` was given. */
export interface AudioOutput {
  output?: string;
  samples?: Float32Array;
}

export type Bits = 16 | 24 | 32;

/** Claims each clip's `<name>_output.wav` in the folder `output`; or, for a lone clip, the `.wav` that it names. */
export function outputPaths(
  output: string | undefined,
  clips: number,
  outputs: Outputs,
): (clip: { file: string; relative: string }) => string | undefined {
  const isFile = output !== undefined && /\.wav$/i.test(output) && !isFolder(output) && clips === 1;
  return ({ file, relative }) =>
    output && outputs.claim(isFile ? output : outputPath(output, relative, "_output.wav"), file);
}

/** Floats keep such a peak, but a player does not. */
export function clippingWarning(name: string, peak: number, bits: Bits): string {
  const over = `${twoDigits(20 * Math.log10(peak))} dB over full scale`;
  return bits === 32
    ? `${name} peaks ${over}, and will clip when it is played; choose a lower loudness`
    : `${name} is clipped at ${bits} bits, since it peaks ${over}; lower the level, or write floats with --bits 32`;
}

/** Takes audio block by block, into a WAV file or into memory. Discard it in a `finally`. */
export class Sink {
  readonly #task: Task;
  readonly #file: PendingFile | undefined;
  readonly #blocks: Float32Array[] = [];
  #writer: Native.WavWriter | undefined;
  readonly #bits: Bits;
  /** That are interleaved. Set it before the first block. */
  channels: number;
  #sampleRate = 0;
  #peak = 0;

  constructor(task: Task, path: string | undefined, bits: Bits = 32, channels = 1) {
    this.channels = channels;
    this.#bits = bits;
    this.#task = task;
    this.#file = path === undefined ? undefined : new PendingFile(path);
  }

  async write(samples: Float32Array, sampleRate: number, last: boolean, gain = 1): Promise<void> {
    const file = this.#file;
    this.#sampleRate = sampleRate;
    this.#peak = Math.max(this.#peak, gain * native().peak(samples));
    if (!file) return void this.#blocks.push(native().scaled(samples, gain));
    await this.#task.call((job) =>
      (this.#writer ??= new (native().WavWriter)(
        file.temporary,
        file.path,
        sampleRate,
        this.#bits,
        this.channels,
      )).write(job, samples, gain, last),
    );
  }

  /** What was written so far, to read again. Call after the last block. */
  draft(): Native.AudioSource {
    const format = { sampleRate: this.#sampleRate, several: { each: true } };
    return this.#file
      ? { name: this.#file.temporary, ...format }
      : { name: "The output", samples: joinSamples(this.#blocks), interleaved: this.channels, ...format };
  }

  /** With `isLevelled`, the level was asked for, so floats over full scale are a fault too. */
  commit(isLevelled = false): AudioOutput {
    const bits = this.#file ? this.#bits : 32;
    if (this.#peak > 1 && (bits < 32 || isLevelled))
      this.#task.warn(clippingWarning(this.#file?.path ?? "The output", this.#peak, bits));
    this.#file?.commit();
    return this.#file ? { output: this.#file.path } : { samples: joinSamples(this.#blocks) };
  }

  discard(): void {
    this.#writer?.close();
    this.#file?.discard();
  }
}

export async function writeWav(
  task: Task,
  path: string,
  samples: Float32Array,
  sampleRate: number,
  bits?: Bits,
  channels = 1,
): Promise<void> {
  const sink = new Sink(task, path, bits, channels);
  try {
    await sink.write(samples, sampleRate, true);
    sink.commit();
  } finally {
    sink.discard();
  }
}
