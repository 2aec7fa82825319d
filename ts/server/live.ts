// The sockets: the live stream, and the calibration in use.
import type { Duplex } from "node:stream";
import { createWebSocketStream, type WebSocket } from "ws";
import { UsageError } from "../core/errors";
import type { Context } from "../core/task";
import type { Device } from "../service/device";
import { followLive } from "../service/live";
import type { LiveMessage } from "../service/protocol";

/** Lines for a page that is this far behind are dropped: it wants the present, and memory stays flat. */
const BACKLOG_BYTES = 1 << 16;

async function* samplesIn(messages: Duplex): AsyncGenerator<Float32Array> {
  // The socket must outlive the stream, to carry the error that ended it.
  for await (const message of messages.iterator({ destroyOnReturn: false })) {
    if (!(message instanceof Uint8Array) || message.length % 4 !== 0)
      throw new UsageError("The stream must be blocks of 32-bit floats");
    yield new Float32Array(Uint8Array.from(message).buffer);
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
  const send = (message: LiveMessage): void => {
    if (socket.bufferedAmount < BACKLOG_BYTES || "warning" in message || "error" in message)
      socket.send(JSON.stringify(message));
  };
  const closed = new AbortController();
  socket.once("close", () => closed.abort());
  // It reads no faster than the tracker takes it.
  const messages = createWebSocketStream(socket, { readableObjectMode: true, highWaterMark: 4 }).on("error", () => {});
  await followLive(samplesIn(messages), query, device, { ...context, signal: closed.signal }, send);
  socket.close();
  messages.resume();
}
