// Any site that the user visits, and any other user of the machine, can reach a loopback port.
import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { Refusal } from "../service/protocol";

export const SAFE_HEADERS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy":
    "default-src 'self'; img-src 'self' blob:; media-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "Cross-Origin-Resource-Policy": "same-origin",
  // With "no-referrer", browsers would also blank the Origin of the page's own requests.
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

/** What a request asks for, under the token. `Host` is checked since another site's name can be made to point here. */
export function admit(request: IncomingMessage, token: string): { route: string; query: URLSearchParams } {
  const { host = "", origin } = request.headers;
  const port = request.socket.localPort === 80 ? "" : `:${request.socket.localPort}`;
  if (![`127.0.0.1${port}`, `localhost${port}`].includes(host.toLowerCase()))
    throw new Refusal(403, "This server answers only as 127.0.0.1 or localhost");
  if (origin !== undefined && origin !== `http://${host.toLowerCase()}`)
    throw new Refusal(403, "This server answers only its own page");
  const [, given = "", route = "", query = ""] = /^\/([^/?]*)\/([^?]*)\??(.*)$/.exec(request.url ?? "") ?? [];
  const [offered, wanted] = [Buffer.from(given), Buffer.from(token)];
  if (offered.length !== wanted.length || !timingSafeEqual(offered, wanted))
    throw new Refusal(403, "Open the whole address that nmf-localizer serve printed; it changes with each start");
  return { route, query: new URLSearchParams(query) };
}
