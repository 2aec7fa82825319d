import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, STATUS_CODES } from "node:http";
import type { AddressInfo } from "node:net";
import { basename } from "node:path";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import { DataError, messageOf } from "../core/errors";
import { type Context, contextOf } from "../core/task";
import { checked } from "../options/check";
import type { Options } from "../options/groups";
import { Device } from "../service/device";
import { LIMITS, Refusal } from "../service/protocol";
import { answering, statusOf } from "./answer";
import { admit } from "./guard";
import { announce, follow } from "./live";

/** The browser keeps takes, and the microphone's permission, for each port. */
const USUAL_PORT = 8440;

/** `track` follows talkers. `alive` tells every page which calibration is in use, and its closing tells the page that the server has stopped. */
function upgrading(
  sockets: WebSocketServer,
  token: string,
  device: Device,
  context: Context,
): (request: IncomingMessage, connection: Duplex, head: Buffer) => void {
  return (request, connection, head) => {
    connection.on("error", () => {});
    try {
      const { route, query } = admit(request, token);
      if (route !== "track" && route !== "alive") throw new Refusal(404, "");
      if (sockets.clients.size >= LIMITS.sockets) throw new Refusal(503, "");
      sockets.handleUpgrade(request, connection, head, (socket) => {
        socket.on("error", () => {});
        if (route === "track") void follow(socket, query, device, context);
        else announce(socket, device);
      });
    } catch (error) {
      const status = statusOf(error);
      connection.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`, () =>
        connection.destroy(),
      );
    }
  };
}

async function listen(server: Server, port: number | undefined): Promise<number> {
  try {
    await once(server.listen(port ?? USUAL_PORT, "127.0.0.1"), "listening");
    return (server.address() as AddressInfo).port;
  } catch (error) {
    if (port === undefined) return listen(server, 0);
    const cause = (error as NodeJS.ErrnoException).code === "EADDRINUSE" ? "it is in use" : messageOf(error);
    throw new DataError(`Port ${port} cannot be opened: ${cause}. --port 0 takes a free one`);
  }
}

/** Resolves once it listens. It runs until the options' signal fires. */
export async function serve(options: Options<"serve">): Promise<{ url: string; closed: Promise<unknown> }> {
  const settings = checked("serve", options);
  const [device, token] = [new Device(), randomBytes(18).toString("base64url")];
  if (settings.tf)
    await device.use(typeof settings.tf === "string" ? basename(settings.tf) : "tf", settings.tf, contextOf(settings));
  // The page shows the warnings of its own calls.
  const context = { threads: settings.threads, signal: settings.signal, onWarning(): void {} };
  const sockets = new WebSocketServer({ noServer: true, maxPayload: LIMITS.messageBytes });
  const server = createServer(answering(token, device, context)).on(
    "upgrade",
    upgrading(sockets, token, device, context),
  );
  server.maxConnections = LIMITS.connections;
  const port = await listen(server, settings.port);
  const closed = new Promise((resolve) => server.once("close", resolve));
  const stop = (): void => {
    for (const socket of sockets.clients) socket.terminate();
    server.close().closeAllConnections();
  };
  if (settings.signal?.aborted) stop();
  else settings.signal?.addEventListener("abort", stop);
  return { url: `http://127.0.0.1:${port}/${token}/`, closed };
}
