// Fetches the addon, and the models that a job reads. The addon cannot wait for one.
import { assets } from "#assets";
import type { TransferFunctions } from "../core/data";
import { files, start } from "./bindings";
import { MODELS } from "./models";

let started: Promise<void> | undefined;

export async function assetNamed(name: string): Promise<Uint8Array> {
  const packed = new Blob([(await assets[name]!()).default]).stream();
  return new Uint8Array(await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer());
}

/** With no calibration given, those of every kind of device. */
export function modelsFor(job: keyof typeof MODELS, tf?: TransferFunctions): string[] {
  const isUsed = (name: string): boolean =>
    !tf || (name === "picker.npz" ? !!tf.array : name !== "estimator-exact.npz" || !tf.array?.microphones);
  return MODELS[job].filter(isUsed);
}

export async function load(models: readonly string[] = []): Promise<void> {
  started ??= assetNamed("addon.wasm").then(start);
  started.catch(() => (started = undefined));
  await Promise.all([
    started,
    ...models.map(async (name) => files.has(`models/${name}`) || files.set(`models/${name}`, await assetNamed(name))),
  ]);
}
