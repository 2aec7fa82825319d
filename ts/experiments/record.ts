import { resolve } from "node:path";
import { PACKAGE_NAME, VERSION } from "../core/package";
import { type OptionName, OPTIONS, type Settings } from "../options/schema";

export function versions(): Record<string, string> {
  return { [PACKAGE_NAME]: VERSION, node: process.version, platform: `${process.platform}-${process.arch}` };
}

/** The options alone, fit for a config file that works from any folder. What was given in memory is left out. */
export function storableSettings(settings: Settings): Settings {
  const entries = (Object.keys(OPTIONS) as OptionName[]).flatMap((name): [string, unknown][] => {
    const value: unknown = settings[name];
    if (value === undefined || !OPTIONS[name].expects.startsWith("a path"))
      return value === undefined ? [] : [[name, value]];
    return typeof value === "string" ? [[name, resolve(value)]] : [];
  });
  return Object.fromEntries(entries);
}
