// Takes the place of core/native.ts and of core/package.ts.
import type * as Native from "../../../index";
import manifest from "../../../package.json";
import { addon } from "../bindings";

export const PACKAGE_NAME: string = manifest.name;
export const VERSION: string = manifest.version;

let models: Native.Models | undefined;

export function native(): typeof Native {
  return addon;
}

export function packageRoot(): string {
  return "";
}

export function shippedModels(): Native.Models {
  return (models ??= new addon.Models("models"));
}

export function loadBinary(): never {
  throw new Error("The web build loads no other addon");
}
