import { join } from "node:path";
import type { Dictionary } from "../core/data";
import { native } from "../core/native";
import { packageRoot } from "../core/package";
import { type Context, perform } from "../core/task";
import { resolveDictionary } from "./dictionary";

export function modelPath(name: string): string {
  return join(packageRoot(), "models", `${name}.npz`);
}

const dictionaries = new Map<string, Dictionary>();
let voices: Float32Array[] | undefined;

/** `search` is the small one that localizes. The others hold frames, at that window. */
export async function shippedDictionary(
  name: "search" | `frames-${number}`,
  { threads, signal }: Context,
): Promise<Dictionary> {
  if (!dictionaries.has(name)) dictionaries.set(name, await resolveDictionary(modelPath(name), { threads, signal }));
  return dictionaries.get(name)!;
}

/** Three seconds each at 16 kHz, synthesised from sketches of spectrograms. */
export async function shippedVoices(context: Context): Promise<Float32Array[]> {
  return (voices ??= await perform(context, (job) => native().shippedVoices(job)));
}
