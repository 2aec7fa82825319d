// Runs on the audio thread, and hands the microphone's samples to the page in blocks, with their channels interleaved.
declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: new () => AudioWorkletProcessor): void;

/** About 20 ms: short enough not to delay the compass. */
const BLOCK = 1024;

class Capture extends AudioWorkletProcessor {
  #block = new Float32Array(0);
  #filled = 0;

  process([channels = []]: Float32Array[][]): boolean {
    const size = BLOCK * channels.length;
    for (let frame = 0; frame < (channels[0]?.length ?? 0); frame++) {
      if (this.#block.length !== size) [this.#block, this.#filled] = [new Float32Array(size), 0];
      for (const samples of channels) this.#block[this.#filled++] = samples[frame]!;
      // Handing it over leaves it empty.
      if (this.#filled === size) this.port.postMessage(this.#block, [this.#block.buffer]);
    }
    return true;
  }
}

registerProcessor("capture", Capture);
