// The page that `nmf-localizer serve` serves.
import type { LiveMessage, Summary } from "../../ts/service/protocol";
import type { Engine } from "../engine";
import { notify, Trouble } from "../notices";
import { showPage } from "../page";

const STOPPED =
  "The server has stopped. Your takes are kept in this browser, and can still be downloaded. Run nmf-localizer serve again, and open its new address.";

function connect(address: string): WebSocket {
  return new WebSocket(new URL(address, location.href).href.replace(/^http/, "ws"));
}

const server: Engine = {
  async ask(route, query, body, signal) {
    const response = await fetch(`${route}?${query}`, body && { method: "POST", body, signal }).catch(() => undefined);
    // A server that was started anew has another token.
    if (!response || response.status === 403) throw new Trouble("engine", STOPPED);
    if (!response.ok) throw new Error(await response.text());
    return response.blob();
  },

  follow(query, listener, signal) {
    const socket = connect(`track?${query}`);
    const receive = ({ data }: MessageEvent<string>): void => listener(JSON.parse(data) as LiveMessage);
    socket.addEventListener("message", receive, { signal });
    socket.addEventListener("close", () => listener(null), { signal });
    signal.addEventListener("abort", () => socket.close());
    return {
      send(samples) {
        if (socket.readyState === WebSocket.OPEN) socket.send(samples);
        return socket.readyState === WebSocket.OPEN;
      },
    };
  },

  watch(listener) {
    const socket = connect("alive");
    socket.addEventListener("message", ({ data }: MessageEvent<string>) =>
      listener(JSON.parse(data) as Summary | null),
    );
    socket.addEventListener("close", () => {
      server.ask("calibration", new URLSearchParams()).then(
        () => setTimeout(server.watch, 2000, listener),
        () => notify("engine", STOPPED),
      );
    });
  },
};

showPage(server);
