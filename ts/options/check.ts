import { closest } from "fastest-levenshtein";
import { UsageError } from "../core/errors";
import { type Context, type Control, warn } from "../core/task";
import { ACCEPTED, type CommandName, given, OF_ARRAYS, type Options } from "./groups";
import type { Spec } from "./kinds";
import { type OptionName, OPTIONS, type Settings } from "./schema";

const ALL = Object.keys(OPTIONS) as OptionName[];
/** The Python toolkit's names for our paths. */
const SYNONYMS: Record<string, OptionName> = {
  tfpath: "tf",
  usmpath: "usm",
  outputdir: "output",
  referenceroot: "reference",
};

export function specOf(name: OptionName): Spec<unknown> {
  return OPTIONS[name];
}

export function flagOf(name: OptionName, spelled: string = specOf(name).flag ?? name): string {
  return `--${spelled.replace(/[A-Z]|90/g, (start) => `-${start.toLowerCase()}`)}`;
}

function bare(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, "");
}

/** The option that a key means, in any letter case and with any separators. `preferred` ones come first. */
export function optionFor(key: string, preferred: readonly OptionName[], where = ""): OptionName {
  const matches = (name: OptionName): boolean =>
    [name, specOf(name).flag ?? name].some((spelling) => bare(spelling) === bare(key));
  const name =
    preferred.find(matches) ??
    ALL.find(matches) ??
    Object.entries(SYNONYMS).find(([synonym]) => synonym === bare(key))?.[1];
  if (name) return name;
  const nearest = closest(bare(key).slice(0, 100), ALL.map(bare));
  const suggestion = ALL.find((known) => bare(known) === nearest)!;
  const spelled = key.includes("_") ? flagOf(suggestion, suggestion).slice(2).replaceAll("-", "_") : suggestion;
  const both = spelled === suggestion ? spelled : `${spelled} (${suggestion})`;
  throw new UsageError(`${where}"${key.slice(0, 100)}" is no option. Did you mean ${both}?`);
}

export function parseValue(name: OptionName, value: unknown, label: string = name): unknown {
  const parsed = specOf(name).parse(value);
  if (parsed !== undefined) return parsed;
  const shown =
    typeof value === "string" ? JSON.stringify(value) : typeof value === "object" ? "that value" : String(value);
  throw new UsageError(`${label} must be ${specOf(name).expects}, not ${shown.slice(0, 100)}`);
}

/** Validated settings under their own names. `null` leaves an option unset. `where` starts each message. */
export function parseSettings(raw: unknown, preferred: readonly OptionName[], where = ""): Settings {
  if (typeof raw !== "object" || raw === null || Array.isArray(raw)) {
    throw new UsageError(`${where}the options must be keys with values`);
  }
  const settings: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(raw)) {
    const name = optionFor(key, preferred, where);
    if (value === undefined || value === null) continue;
    if (name in settings) throw new UsageError(`${where}${name} is given twice`);
    settings[name] = parseValue(name, value, where + key);
  }
  checkTogether(settings, where);
  return settings;
}

function checkTogether(
  { freqMin = 0, freqMax = Infinity, nFft = Infinity, winLength = nFft, hopLength = 1 }: Settings,
  where: string,
): void {
  if (freqMin >= freqMax) throw new UsageError(`${where}freqMin (${freqMin}) must be below freqMax (${freqMax})`);
  if (winLength > nFft) throw new UsageError(`${where}winLength (${winLength}) must be at most nFft (${nFft})`);
  if (hopLength > winLength)
    throw new UsageError(`${where}hopLength (${hopLength}) must be at most the window (${winLength})`);
}

/** The gate of every exported function. */
export function checked<Name extends CommandName>(
  command: Name,
  options: Options<Name> | undefined,
): Settings & Control {
  if (options !== undefined && (typeof options !== "object" || options === null)) {
    throw new UsageError(`The options of ${command} must be an object`);
  }
  const { signal, onProgress, onWarning, ...raw } = (options ?? {}) as Settings & Control;
  if (signal !== undefined && typeof signal?.throwIfAborted !== "function")
    throw new UsageError("signal must be an AbortSignal");
  if ([onProgress, onWarning].some((listener) => listener !== undefined && typeof listener !== "function")) {
    throw new UsageError("onProgress and onWarning must be functions");
  }
  const settings = parseSettings(raw, ACCEPTED[command]);
  const foreign = foreignTo(command, settings);
  if (foreign.length > 0) throw new UsageError(`${command} does not take ${foreign.join(", ")}`);
  if (typeof (settings.channel ?? 0) !== "number" && !OF_ARRAYS.includes(command))
    throw new UsageError(`${command} takes one channel, so channel must be a number`);
  if (settings.channel === "each" && command !== "enhance")
    throw new UsageError(`${command} does not take each as its channel, which is for enhance; all uses an array`);
  if (settings.output === undefined && command !== "enhance")
    warnUnused({ ...settings, onWarning }, ["bits"], "without output");
  return { ...settings, signal, onProgress, onWarning };
}

export function foreignTo(command: CommandName, settings: Settings): OptionName[] {
  const accepted: readonly OptionName[] = ACCEPTED[command];
  return given(settings, ALL).filter((name) => !accepted.includes(name));
}

export function required<Name extends OptionName>(settings: Settings, name: Name): NonNullable<Settings[Name]> {
  const value = settings[name];
  if (value === undefined) throw new UsageError(`${name} (${flagOf(name)}) is needed: ${specOf(name).help}`);
  return value;
}

/** No option is accepted and then ignored in silence. */
export function warnUnused(settings: Settings & Context, names: readonly OptionName[], reason: string): void {
  const unused = given(settings, names);
  if (unused.length > 0)
    warn(settings, `${unused.join(", ")} ${unused.length > 1 ? "have" : "has"} no effect ${reason}`);
}
