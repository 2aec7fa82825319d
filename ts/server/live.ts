// The sockets: samples in and tracked lines out; and the calibration in use.
import type { Duplex } from "node:stream";
import { createWebSocketStream, type WebSocket } from "ws";
import { track } from "../commands/track";
import { messageOf, UsageError } from "../core/errors";
import type { Context } from "../core/task";
import type { Device } from "./device";
import type { LiveMessage } from "./protocol";
import { optionsIn } from "./routes";

/** Lines for a page that is this far behind are dropped: it wants the present, and memory stays flat. */
const BACKLOG_BYTES = 1 << 16;

/** Samples between two messages that say how many have been read. */
const REPORTED = 4096;

async function* samplesIn(messages: Duplex, onRead: (samples: number) => void): AsyncGenerator<Float32Array> {
  let [read, reported] = [0, 0];
  // The socket must outlive the stream, to carry the error that ended it.
  for await (const message of messages.iterator({ destroyOnReturn: false })) {
    if (!(message instanceof Uint8Array) || message.length % 4 !== 0)
      throw new UsageError("The stream must be blocks of 32-bit floats");
    yield new Float32Array(Uint8Array.from(message).buffer);
    read += message.length / 4;
    if (read - reported >= REPORTED) onRead((reported = read));
  }
}

export function announce(socket: WebSocket, device: Device): void {
  const send = (): void => socket.send(JSON.stringify(device.summary));
  device.listeners.add(send);
  socket.once("close", () => device.listeners.delete(send));
  send();
}

export async function follow(
  socket: WebSocket,
  query: URLSearchParams,
  device: Device,
  context: Context,
): Promise<void> {
  const send = (message: LiveMessage): void => socket.send(JSON.stringify(message));
  const sendIfWanted = (message: LiveMessage): unknown => socket.bufferedAmount < BACKLOG_BYTES && send(message);
  const closed = new AbortController();
  socket.once("close", () => closed.abort());
  // It reads no faster than the tracker takes it.
  const messages = createWebSocketStream(socket, { readableObjectMode: true, highWaterMark: 4 }).on("error", () => {});
  try {
    const onWarning = (warning: string): void => send({ warning });
    const options = {
      ...optionsIn(query, ["sampleRate", "rawChannels", "sources"]),
      ...context,
      signal: closed.signal,
      tf: device.tf,
      onWarning,
    };
    const samples = samplesIn(messages, (read) => sendIfWanted({ read }));
    for await (const line of track(samples, { ...options, scores: true })) sendIfWanted({ line });
  } catch (error) {
    send({ error: messageOf(error) });
  } finally {
    socket.close();
    messages.resume();
  }
}
