// A socket of samples in, and tracked lines out.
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

async function* samplesIn(messages: Duplex): AsyncGenerator<Float32Array> {
  // The socket must outlive the stream, to carry the error that ended it.
  for await (const message of messages.iterator({ destroyOnReturn: false })) {
    if (!(message instanceof Uint8Array) || message.length % 4 !== 0)
      throw new UsageError("The stream must be blocks of 32-bit floats");
    yield new Float32Array(Uint8Array.from(message).buffer);
  }
}

export async function follow(
  socket: WebSocket,
  query: URLSearchParams,
  device: Device,
  context: Context,
): Promise<void> {
  const send = (message: LiveMessage): void => socket.send(JSON.stringify(message));
  // It reads no faster than the tracker takes it.
  const messages = createWebSocketStream(socket, { readableObjectMode: true, highWaterMark: 4 }).on("error", () => {});
  try {
    const onWarning = (warning: string): void => send({ warning });
    const options = {
      ...optionsIn(query, ["sampleRate", "rawChannels", "sources"]),
      ...context,
      tf: device.tf,
      onWarning,
    };
    for await (const line of track(samplesIn(messages), { ...options, scores: true }))
      if (socket.bufferedAmount < BACKLOG_BYTES) send({ line });
  } catch (error) {
    send({ error: messageOf(error) });
  } finally {
    socket.close();
    messages.resume();
  }
}
