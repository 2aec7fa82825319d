import { mkdtempSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onFile } from "../core/errors";
import { LIMITS, Refusal } from "../service/protocol";

/** A private folder that lasts as long as the work, or the process. */
export async function inTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = onFile(tmpdir(), "written", () => mkdtempSync(join(tmpdir(), "nmf-serve-")));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", remove);
  try {
    return await work(folder);
  } finally {
    process.off("exit", remove);
    remove();
  }
}

export function lengthOf(request: IncomingMessage): number {
  const length = Number(request.headers["content-length"]);
  if (!Number.isInteger(length)) throw new Refusal(411, "An upload must state its length");
  if (length > LIMITS.uploadBytes)
    throw new Refusal(413, `The upload is larger than the limit of ${LIMITS.uploadBytes / 2 ** 20} MB`);
  return length;
}

/** Writes a request's body as files of these lengths, one after another. */
export async function receive(
  request: IncomingMessage,
  parts: readonly { path: string; bytes: number }[],
): Promise<void> {
  if (parts.reduce((sum, { bytes }) => sum + bytes, 0) !== lengthOf(request))
    throw new Refusal(400, "The upload is not as long as its parts");
  const chunks: AsyncIterator<Buffer, undefined> = request[Symbol.asyncIterator]();
  let rest: Buffer | undefined = Buffer.alloc(0);
  for (const { path, bytes } of parts) {
    const file = await open(path, "w");
    try {
      for (let left = bytes; left > 0;) {
        if (rest.length === 0) rest = (await chunks.next()).value;
        if (!rest) throw new Refusal(400, "The upload was cut off");
        const piece = rest.subarray(0, left);
        await file.appendFile(piece);
        [left, rest] = [left - piece.length, rest.subarray(piece.length)];
      }
    } finally {
      await file.close();
    }
  }
  await chunks.next();
}
