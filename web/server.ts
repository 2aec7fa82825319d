import { LIMITS, type Summary } from "../ts/server/protocol";
import { notify, Trouble } from "./notices";

const STOPPED =
  "The server has stopped. Your takes are kept in this browser, and can still be downloaded. Run nmf-localizer serve again, and open its new address.";

export type Query = Record<string, string> | string[][];

export function address(route: string, query: Query = {}): string {
  return `${route}?${new URLSearchParams(query)}`;
}

/** With a body, it is a POST. */
export async function ask(route: string, query?: Query, body?: Blob, signal?: AbortSignal): Promise<Response> {
  if (body && body.size > LIMITS.uploadBytes) {
    const name = body instanceof File ? body.name : "The recording";
    throw new Error(
      `${name} is larger than the limit of ${LIMITS.uploadBytes / 2 ** 20} MB; use the command line for it.`,
    );
  }
  const response = await fetch(address(route, query), body && { method: "POST", body, signal }).catch(() => undefined);
  // A server that was started anew has another token.
  if (!response || response.status === 403) throw new Trouble("server", STOPPED);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function askFor<T>(route: string, query?: Query, body?: Blob, signal?: AbortSignal): Promise<T> {
  return (await (await ask(route, query, body, signal)).json()) as T;
}

export function connect(route: string, query?: Query): WebSocket {
  return new WebSocket(new URL(address(route, query), location.href).href.replace(/^http/, "ws"));
}

/** The listener hears of every calibration that any page takes into use. */
export function watchServer(listener: (summary: Summary | null) => void): void {
  const socket = connect("alive");
  socket.addEventListener("message", ({ data }: MessageEvent<string>) => listener(JSON.parse(data) as Summary | null));
  socket.addEventListener("close", () => {
    ask("calibration").then(
      () => setTimeout(watchServer, 2000, listener),
      () => notify("server", STOPPED),
    );
  });
}
