// The page's live stream: samples in, and tracked lines out.
import { track } from "../commands/track";
import { messageOf } from "../core/errors";
import type { Context } from "../core/task";
import { conversation } from "./demo";
import type { Device } from "./device";
import type { LiveMessage } from "./protocol";
import { optionsIn } from "./routes";

/** Samples between two messages that say how many have been read. */
const REPORTED = 4096;

async function* counted(
  blocks: AsyncIterable<Float32Array>,
  send: (message: LiveMessage) => void,
): AsyncGenerator<Float32Array> {
  let [read, reported] = [0, 0];
  for await (const block of blocks) {
    yield block;
    read += block.length;
    if (read - reported >= REPORTED) send({ read: (reported = read) });
  }
}

/** With `demo` in the query, it follows a simulated conversation instead. A failure is its last message. */
export async function followLive(
  blocks: AsyncIterable<Float32Array>,
  query: URLSearchParams,
  device: Device,
  context: Context,
  send: (message: LiveMessage) => void,
): Promise<void> {
  try {
    const { samples, ...source } = query.has("demo")
      ? await conversation(context)
      : { samples: counted(blocks, send), tf: device.tf };
    const options = {
      ...optionsIn(query, ["sampleRate", "rawChannels", "sources"]),
      ...context,
      ...source,
      onWarning: (warning: string) => send({ warning }),
    };
    for await (const line of track(samples, { ...options, scores: true })) send({ line });
  } catch (error) {
    send({ error: messageOf(error) });
  }
}
