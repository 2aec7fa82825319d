// The page as a static folder. `worker.ts` does its work.
import type { LiveMessage, Summary } from "../../ts/service/protocol";
import type { Engine } from "../engine";
import { notify } from "../notices";
import { showPage } from "../page";
import type { Answer, Call } from "./worker-messages";

const worker = new Worker("worker.js", { type: "module" });
worker.addEventListener("error", () =>
  notify("engine", "The page's engine did not start. Reload the page; it needs a browser of 2023 or later."),
);

function call<Message>(order: Call, listener: (message: Message) => void, signal?: AbortSignal): MessagePort {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener("message", ({ data }: MessageEvent<Message>) => listener(data), { signal });
  port1.start();
  signal?.addEventListener("abort", () => port1.postMessage(null, []));
  worker.postMessage(order, [port2]);
  return port1;
}

const inBrowser: Engine = {
  ask: (route, query, body, signal) =>
    new Promise((resolve, reject) => {
      signal?.addEventListener("abort", () => reject(signal.reason));
      const settle = (answer: Answer): void => {
        port.close();
        if ("file" in answer) resolve(answer.file);
        else reject(new Error(answer.error));
      };
      const port = call({ kind: "ask", route, query: String(query), body }, settle, signal);
    }),

  follow(query, listener, signal) {
    let isOpen = false;
    // Its first message says that the models have come.
    const receive = (message: LiveMessage | null): void => {
      isOpen = message !== null;
      listener(message);
    };
    const port = call({ kind: "follow", query: String(query) }, receive, signal);
    return {
      send(samples) {
        if (isOpen) port.postMessage(samples, []);
        return isOpen;
      },
    };
  },

  watch: (listener) => void call<Summary | null>({ kind: "watch" }, listener),
};

showPage(inBrowser);
