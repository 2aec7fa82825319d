// One HTTP request: for a file of the page, or for a route.
import { createReadStream } from "node:fs";
import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { DataError, messageOf, UsageError } from "../core/errors";
import { packageRoot } from "../core/package";
import type { Context } from "../core/task";
import { draw } from "../figures";
import type { Device } from "../service/device";
import { LIMITS, Refusal } from "../service/protocol";
import { type Call, HEAVY_ROUTES, LIGHT_ROUTES, type Reply } from "../service/routes";
import { admit, SAFE_HEADERS } from "./guard";
import { inTemporaryFolder, lengthOf, receive } from "./uploads";

const ASSETS = new Map([
  ["GET ", ["index.html", "text/html"]],
  ["GET page.js", ["page.js", "text/javascript"]],
  ["GET capture.js", ["capture.js", "text/javascript"]],
  ["GET page.css", ["page.css", "text/css"]],
  ["GET icon.svg", ["icon.svg", "image/svg+xml"]],
]);

export function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  return error instanceof UsageError ? 400 : error instanceof DataError ? 422 : 500;
}

const isOnDisk = (part: Reply["parts"][number]): part is { path: string } => typeof part === "object" && "path" in part;

async function send(response: ServerResponse, { type, parts }: Reply): Promise<void> {
  async function* contents(): AsyncGenerator<string | Uint8Array> {
    for (const part of parts) yield* isOnDisk(part) ? createReadStream(part.path) : [part];
  }
  await pipeline(contents(), response.writeHead(200, { ...SAFE_HEADERS, "Content-Type": type }));
}

function filesIn(folder: string, request: IncomingMessage): Pick<Call, "folder" | "receive" | "drawResponses"> {
  return {
    folder,
    async receive(extension, lengths = [lengthOf(request)]) {
      const parts = lengths.map((bytes, index) => ({ path: join(folder, `${index}-upload${extension}`), bytes }));
      await receive(request, parts);
      return parts.map(({ path }) => path);
    },
    async drawResponses(tf) {
      await draw(join(folder, "responses.svg"), "transferFunctions", tf);
      return readFile(join(folder, "responses.svg"), "utf8");
    },
  };
}

export function answering(
  token: string,
  device: Device,
  context: Context,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  let jobs = 0;
  const replyTo = async (request: IncomingMessage, response: ServerResponse): Promise<Reply | void> => {
    const { route, query } = admit(request, token);
    const key = `${request.method} ${route}`;
    const [[file, type] = [], light, heavy] = [ASSETS.get(key), LIGHT_ROUTES.get(key), HEAVY_ROUTES.get(key)];
    if (file)
      return { type: `${type}; charset=utf-8`, parts: [await readFile(join(packageRoot(), "dist", "web", file))] };
    if (light) return light({ query, device });
    if (!heavy) throw new Refusal(404, "There is no such page");
    if (jobs >= LIMITS.jobs) throw new Refusal(503, "The server is busy; try again in a moment");
    const hungUp = new AbortController();
    response.once("close", () => hungUp.abort(new Refusal(499, "The client has hung up")));
    jobs += 1;
    try {
      return await inTemporaryFolder(async (folder) => {
        const reply = await heavy({
          query,
          device,
          context: { ...context, signal: hungUp.signal },
          ...filesIn(folder, request),
        });
        return reply.parts.some(isOnDisk) ? send(response, reply) : reply;
      });
    } finally {
      jobs -= 1;
    }
  };
  return async (request, response) => {
    try {
      const reply = await replyTo(request, response);
      if (reply) await send(response, reply);
    } catch (error) {
      if (response.headersSent) return void response.destroy();
      // The rest of a refused upload is not read.
      const headers = { ...SAFE_HEADERS, "Content-Type": "text/plain; charset=utf-8", Connection: "close" };
      response.writeHead(statusOf(error), headers).end(messageOf(error));
    }
  };
}
