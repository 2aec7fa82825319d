// The static page's engine: the server's routes, on WebAssembly.
import type { TransferFunctions } from "../../ts/core/data";
import { messageOf } from "../../ts/core/errors";
import type { Context } from "../../ts/core/task";
import { Device } from "../../ts/service/device";
import { followLive } from "../../ts/service/live";
import type { LiveMessage, Summary } from "../../ts/service/protocol";
import { HEAVY_ROUTES, LIGHT_ROUTES } from "../../ts/service/routes";
import { addon, files } from "../../ts/wasm/bindings";
import { load, modelsFor } from "../../ts/wasm/load";
import type { MODELS } from "../../ts/wasm/models";
import type { Answer, Call } from "./worker-messages";

const JOBS: Record<string, keyof typeof MODELS> = {
  "POST calibrate": "calibrate",
  "POST calibration": "calibrate",
  "POST localize": "localize",
  "POST diarize": "diarize",
  "POST tracks": "separate",
};
/** Milliseconds of work on a file after which messages are looked at, since one may abort it. */
const BUSY = 100;

const device = new Device();
let uploads = 0;

function pauseWhileReading(): void {
  const { read } = addon.AudioReader.prototype;
  let since = 0;
  addon.AudioReader.prototype.read = async function (job) {
    if (performance.now() - since > BUSY) {
      await new Promise((resolve) => setTimeout(resolve));
      since = performance.now();
    }
    return read.call(this, job);
  };
}

/** A tab that has just opened sends "ask". */
function shareWithOtherTabs(): void {
  const tabs = new BroadcastChannel("calibration");
  let isOwn = true;
  // oxlint-disable-next-line unicorn/require-post-message-target-origin -- a BroadcastChannel has none
  const post = (message: unknown): void => tabs.postMessage(message);
  const tell = (): void => post(device.summary && [device.tf, device.summary]);
  device.listeners.add(() => isOwn && tell());
  tabs.addEventListener("message", ({ data }: MessageEvent<[TransferFunctions, Summary] | null | "ask">) => {
    if (data === "ask") return void (device.summary && tell());
    isOwn = false;
    device.set(data?.[0], data?.[1] ?? null);
    isOwn = true;
  });
  post("ask");
}

async function drawResponses(tf: TransferFunctions): Promise<string> {
  const [{ openCanvas }, { modelFigures }] = await Promise.all([
    import("../../ts/figures/canvas.js"),
    import("../../ts/figures/model-figures.js"),
  ]);
  return modelFigures(await openCanvas()).transferFunctions(tf).svg;
}

async function answer({ route, query, body }: Call & { kind: "ask" }, context: Context): Promise<Blob> {
  const [key, paths] = [`${body ? "POST" : "GET"} ${route}`, [] as string[]];
  await load(JOBS[key] && modelsFor(JOBS[key]));
  const receive = async (extension: string, lengths: readonly number[] = [body!.size]): Promise<string[]> => {
    let start = 0;
    for (const length of lengths) {
      paths.push(`/uploads/${uploads++}-upload${extension}`);
      files.set(paths.at(-1)!, new Uint8Array(await body!.slice(start, (start += length)).arrayBuffer()));
    }
    return paths;
  };
  try {
    const call = { query: new URLSearchParams(query), device, context, receive, drawResponses };
    const { type, parts } = await (LIGHT_ROUTES.get(key) ?? HEAVY_ROUTES.get(key)!)(call);
    return new Blob(parts as BlobPart[], { type });
  } finally {
    for (const path of paths) files.delete(path);
  }
}

async function* blocksOn(port: MessagePort): AsyncGenerator<Float32Array> {
  const blocks = new ReadableStream<Float32Array>({
    start: (queue) => port.addEventListener("message", ({ data }) => (data ? queue.enqueue(data) : queue.close())),
  }).getReader();
  port.postMessage({ read: 0 } satisfies LiveMessage, []);
  for (let next = await blocks.read(); !next.done; next = await blocks.read()) yield next.value;
}

async function follow(query: URLSearchParams, port: MessagePort, context: Context): Promise<void> {
  const send = (message: LiveMessage | null): void => port.postMessage(message, []);
  try {
    await load(query.has("demo") ? modelsFor("demo") : modelsFor("track", device.tf));
    await followLive(blocksOn(port), query, device, context, send);
  } catch (error) {
    send({ error: messageOf(error) });
  }
  send(null);
  port.close();
}

addEventListener("message", ({ data: call, ports: [port] }: MessageEvent<Call>) => {
  const [ended, send] = [new AbortController(), (message: Answer | Summary | null) => port!.postMessage(message, [])];
  port!.addEventListener("message", ({ data }) => data === null && ended.abort());
  port!.start();
  // The page shows the warnings of its own calls.
  const context = { signal: ended.signal, onWarning(): void {} };
  if (call.kind === "follow") return void follow(new URLSearchParams(call.query), port!, context);
  if (call.kind === "ask")
    return void answer(call, context).then(
      (file) => send({ file }),
      (error: unknown) => send({ error: messageOf(error) }),
    );
  device.listeners.add(() => send(device.summary));
  send(device.summary);
});

pauseWhileReading();
shareWithOtherTabs();
