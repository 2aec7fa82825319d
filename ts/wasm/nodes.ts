// The tracker and the denoiser as nodes of Web Audio. `threads.ts` is their other end.
import { DataError, UsageError } from "../core/errors";
import type { TrackLine } from "../core/results";
import { warn } from "../core/task";
import { assetNamed, load, modelsFor } from "./load";
import { calibrationIn } from "./streams";
import { DENOISER, FORWARDER, type Order, type Report } from "./thread-messages";
import type { DenoiserOptions, TrackerOptions } from "./types";

export interface TrackerNode extends AudioWorkletNode {
  /** Disconnect its input first. It ends its worker. */
  close(): void;
}

let address: Promise<string> | undefined;
const prepared = new WeakMap<BaseAudioContext, Promise<void>>();

/** A blob needs no help from a bundler. */
async function prepare(context: BaseAudioContext): Promise<string> {
  if (!context?.audioWorklet)
    throw new UsageError("An audio node needs an AudioContext, on a page that is served by HTTPS or from localhost");
  const url = await (address ??= import("#threads").then((source) =>
    URL.createObjectURL(new Blob([source.default], { type: "text/javascript" })),
  ));
  if (!prepared.has(context)) prepared.set(context, context.audioWorklet.addModule(url));
  await prepared.get(context);
  return url;
}

async function assetsFor(models: readonly string[]): Promise<Order["assets"]> {
  return Promise.all(["addon.wasm", ...models].map(async (name) => [name, await assetNamed(name)] as const));
}

/** Resolves when the other end is ready. An error after that is a warning, since nobody waits for it. */
function listen(
  source: MessagePort | Worker,
  onWarning: ((message: string) => void) | undefined,
  onLine?: (line: TrackLine) => void,
): Promise<void> {
  let isReady = false;
  return new Promise((resolve, reject) => {
    source.addEventListener("error", () => reject(new DataError("The browser would not start the tracker's worker")));
    source.addEventListener("message", (event) => {
      const report = (event as MessageEvent<Report>).data;
      if ("line" in report) onLine?.(report.line);
      else if ("warning" in report) warn({ onWarning }, report.warning);
      else if ("ready" in report) resolve(void (isReady = true));
      else if (isReady) warn({ onWarning }, report.error);
      else reject(new (report.isUsage ? UsageError : DataError)(report.error));
    });
  });
}

const firstChannels = (channelCount: number): AudioWorkletNodeOptions => ({
  channelCount,
  channelCountMode: "explicit",
  channelInterpretation: "discrete",
});

/** Cleans its input's first channel on the audio thread, 50 ms late. With `channels`, so many microphones of an array. */
export async function createDenoiserNode(
  context: BaseAudioContext,
  { onWarning, channels = 1, ...options }: Omit<DenoiserOptions, "sampleRate"> & { channels?: number } = {},
): Promise<AudioWorkletNode> {
  const [assets] = await Promise.all([
    assetsFor(options.model ? ["gate.npz"] : modelsFor("denoise")),
    prepare(context),
  ]);
  const processorOptions: Order = { assets, options: { ...options, sampleRate: context.sampleRate } };
  const node = new AudioWorkletNode(context, DENOISER, {
    ...firstChannels(channels),
    outputChannelCount: [1],
    processorOptions,
  });
  node.port.start();
  await listen(node.port, onWarning);
  return node;
}

/** Follows the talkers of its input in a worker of its own. It has no output. */
export async function createTrackerNode(
  context: BaseAudioContext,
  { onLine, onWarning, ...options }: Omit<TrackerOptions, "sampleRate"> & { onLine: (line: TrackLine) => void },
): Promise<TrackerNode> {
  if (typeof onLine !== "function") throw new UsageError("onLine must be a function");
  const [url] = await Promise.all([prepare(context), load()]);
  const tf = await calibrationIn({ ...options, onWarning });
  const used = [options.channel ?? tf.array?.channels ?? 0, tf.array?.playback ?? []].flat();
  const channels = tf.array?.of ?? 1 + Math.max(...used.map((channel) => Number(channel) || 0));
  const order: Order = {
    assets: await assetsFor(modelsFor("track", tf)),
    options: { ...options, tf, sampleRate: context.sampleRate },
  };
  const [node, worker] = [
    new AudioWorkletNode(context, FORWARDER, { ...firstChannels(channels), numberOfOutputs: 0 }),
    new Worker(url),
  ];
  const { port1, port2 } = new MessageChannel();
  worker.postMessage(order, [port1]);
  await listen(worker, onWarning, onLine).catch((error: unknown) => {
    worker.terminate();
    throw error;
  });
  node.port.postMessage(null, [port2]);
  const close = (): void => {
    node.port.postMessage(null, []);
    worker.terminate();
  };
  return Object.assign(node, { close });
}
