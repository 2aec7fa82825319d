import { inWorker } from "../core/worker";
import type { Figures } from "./figures";

/** As SVG or PNG, by the path's extension. */
export function draw<Name extends keyof Figures>(
  path: string,
  name: Name,
  ...args: Parameters<Figures[Name]>
): Promise<void> {
  return inWorker("draw", [path, name, args]);
}
