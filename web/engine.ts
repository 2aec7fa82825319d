// What does the page's work: a server, or a worker in this browser.
import { LIMITS, type LiveMessage, type Summary } from "../ts/service/protocol";

export type Query = Record<string, string> | string[][];

export interface LiveStream {
  /** Says whether it took them, which it does once it is open. */
  send(samples: Float32Array<ArrayBuffer>): boolean;
}

export interface Engine {
  /** Of a route of `ts/service/routes.ts`. With a body, it is a POST. */
  ask(route: string, query: URLSearchParams, body?: Blob, signal?: AbortSignal): Promise<Blob>;
  /** The listener gets `null` if the engine ends the stream. */
  follow(query: URLSearchParams, listener: (message: LiveMessage | null) => void, stop: AbortSignal): LiveStream;
  /** The listener hears of every calibration that any tab takes into use. */
  watch(listener: (summary: Summary | null) => void): void;
}

export let engine: Engine;

export function useEngine(chosen: Engine): void {
  engine = chosen;
}

export async function ask(route: string, query?: Query, body?: Blob, signal?: AbortSignal): Promise<Blob> {
  if (body && body.size > LIMITS.uploadBytes) {
    const name = body instanceof File ? body.name : "The recording";
    throw new Error(
      `${name} is larger than the limit of ${LIMITS.uploadBytes / 2 ** 20} MB; use the command line for it.`,
    );
  }
  return engine.ask(route, new URLSearchParams(query), body, signal);
}

export async function askFor<T>(route: string, query?: Query, body?: Blob, signal?: AbortSignal): Promise<T> {
  return JSON.parse(await (await ask(route, query, body, signal)).text()) as T;
}
