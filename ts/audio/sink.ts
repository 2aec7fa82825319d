import { type Native, native } from "../core/native";
import type { Task } from "../core/task";
import { PendingFile } from "../files/output";
import { joinSamples } from "./blocks";

/** A file that was written, or the samples themselves if no `output` was given. */
export interface AudioOutput {
  output?: string;
  samples?: Float32Array;
}

/** Takes audio block by block, into a WAV file or into memory. Discard it in a `finally`. */
export class Sink {
  readonly #task: Task;
  readonly #file: PendingFile | undefined;
  readonly #blocks: Float32Array[] = [];
  #writer: Native.WavWriter | undefined;
  readonly #bits: 16 | 24 | 32;
  readonly #channels: number;
  #sampleRate = 0;

  constructor(task: Task, path: string | undefined, bits: 16 | 24 | 32 = 32, channels = 1) {
    this.#channels = channels;
    this.#bits = bits;
    this.#task = task;
    this.#file = path === undefined ? undefined : new PendingFile(path);
  }

  async write(samples: Float32Array, sampleRate: number, last: boolean, gain = 1): Promise<void> {
    const file = this.#file;
    this.#sampleRate = sampleRate;
    if (!file) return void this.#blocks.push(native().scaled(samples, gain));
    await this.#task.call((job) =>
      (this.#writer ??= new (native().WavWriter)(
        file.temporary,
        file.path,
        sampleRate,
        this.#bits,
        this.#channels,
      )).write(job, samples, gain, last),
    );
  }

  /** What was written so far, to read again. Call after the last block. */
  draft(): Native.AudioSource {
    const sampleRate = this.#sampleRate;
    return this.#file
      ? { name: this.#file.temporary, sampleRate }
      : { name: "The output", samples: joinSamples(this.#blocks), sampleRate };
  }

  commit(): AudioOutput {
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
  channels = 1,
): Promise<void> {
  const sink = new Sink(task, path, 32, channels);
  try {
    await sink.write(samples, sampleRate, true);
    sink.commit();
  } finally {
    sink.discard();
  }
}
