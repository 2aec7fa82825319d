// One script for the audio thread and for the tracker's worker. `nodes.ts` is the other end.
// oxlint-disable-next-line import/no-unassigned-import -- it must run before the bindings do
import "./stand-ins/text-codecs";
import { joinSamples } from "../audio/inputs";
import { messageOf, UsageError } from "../core/errors";
import { files, startAtOnce } from "./bindings";
import { openDenoiser, openTracker } from "./streams";
import { DENOISER, FORWARDER, type Order, type Report } from "./thread-messages";
import type { Denoiser } from "./types";

declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: new (options: never) => AudioWorkletProcessor): void;

type Send = (report: Report) => void;

/** The denoiser is 48 ms late at most, so its output never runs dry after this much silence. */
const DELAY_SECONDS = 0.05;
/** The audio thread's blocks, of 128 frames each, that go to the worker at once. */
const FORWARDED = 8;

const failure = (error: unknown): Report => ({ error: messageOf(error), isUsage: error instanceof UsageError });

async function opened<Options, Stream>(
  { assets: [addon, ...models], options }: Order,
  open: (options: Options) => Promise<Stream>,
  send: Send,
): Promise<Stream | undefined> {
  try {
    startAtOnce(addon![1]);
    for (const [name, bytes] of models) files.set(`models/${name}`, bytes);
    const stream = await open({ ...options, onWarning: (warning: string) => send({ warning }) } as Options);
    send({ ready: true });
    return stream;
  } catch (error) {
    return void send(failure(error));
  }
}

function registerProcessors(): void {
  class Denoising extends AudioWorkletProcessor {
    readonly #send: Send = (report) => this.port.postMessage(report, []);
    #denoiser: Denoiser | undefined;
    #channels = 0;
    #waiting: Float32Array;

    constructor({ processorOptions, channelCount }: { processorOptions: Order; channelCount: number }) {
      super();
      this.#channels = channelCount;
      this.#waiting = new Float32Array(Math.ceil(DELAY_SECONDS * processorOptions.options.sampleRate));
      void opened(processorOptions, openDenoiser, this.#send).then((denoiser) => (this.#denoiser = denoiser));
    }

    /** It lives on while it has an input, or sound to give. */
    process([input = []]: Float32Array[][], outputs: Float32Array[][]): boolean {
      const output = outputs[0]?.[0];
      if (!this.#denoiser || !output) return true;
      const silence = (): Float32Array[] =>
        Array.from({ length: this.#channels || 1 }, () => new Float32Array(output.length));
      try {
        const cleaned = this.#denoiser.push(input.length > 0 ? input : silence());
        if (cleaned.length > 0) this.#waiting = joinSamples([this.#waiting, cleaned]);
      } catch (error) {
        this.#send(failure(error));
        return false;
      }
      output.set(this.#waiting.subarray(0, output.length));
      this.#waiting = this.#waiting.subarray(output.length);
      return true;
    }
  }

  /** It is sent the worker's port, and then a message with none to end. */
  class Forwarding extends AudioWorkletProcessor {
    #worker: MessagePort | null | undefined;
    #blocks: Float32Array[][] = [];

    constructor() {
      super();
      this.port.addEventListener("message", ({ ports: [port = null] }) => (this.#worker = port));
      this.port.start();
    }

    process([input = []]: Float32Array[][]): boolean {
      if (this.#worker && input.length > 0 && this.#blocks.push(input.map((own) => own.slice())) >= FORWARDED) {
        const blocks = this.#blocks.splice(0);
        this.#worker.postMessage(
          input.map((_, channel) => joinSamples(blocks.map((block) => block[channel]!))),
          [],
        );
      }
      return this.#worker !== null;
    }
  }

  registerProcessor(DENOISER, Denoising);
  registerProcessor(FORWARDER, Forwarding);
}

async function trackInWorker({ data: order, ports: [blocks] }: MessageEvent<Order>): Promise<void> {
  const send: Send = (report) => postMessage(report, { transfer: [] });
  const tracker = await opened(order, openTracker, send);
  blocks!.addEventListener("message", ({ data }: MessageEvent<Float32Array[]>) => {
    try {
      for (const line of tracker!.push(data)) send({ line });
    } catch (error) {
      send(failure(error));
      blocks!.close();
    }
  });
  blocks!.start();
}

if ("registerProcessor" in globalThis) registerProcessors();
else addEventListener("message", trackInWorker);
