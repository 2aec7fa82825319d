import { type Command as Parser, Option } from "commander";
import { protect } from "../files/output";
import { flagOf, foreignTo, parseValue, specOf } from "../options/check";
import { ACCEPTED, type CommandName, pick } from "../options/groups";
import { DEFAULTS, type OptionName, type Settings } from "../options/schema";
import type { Terminal } from "./terminal";

const FALLBACKS: Settings = DEFAULTS;

/** A switch that is on by default is shown by its `--no-` form. */
export function describeFlag(name: OptionName): { usage: string; help: string } {
  const { placeholder, help } = specOf(name);
  const fallback: unknown = FALLBACKS[name];
  if (fallback === true) return { usage: flagOf(name).replace("--", "--no-"), help: `do not: ${help}` };
  const usage = `${name === "output" ? "-o, " : ""}${flagOf(name)}${placeholder ? ` <${placeholder}>` : ""}`;
  return {
    usage,
    help: fallback === undefined || fallback === false ? help : `${help} (default: ${String(fallback)})`,
  };
}

/** Adds a command's flags to its parser. The returned record fills as they are parsed. */
export function addFlags(parser: Parser, command: CommandName): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const name of ACCEPTED[command]) {
    const { placeholder, repeats } = specOf(name);
    const { usage, help } = describeFlag(name);
    const spellings = [...new Set([flagOf(name), flagOf(name, name)])];
    const forms = spellings.flatMap((flag) =>
      placeholder ? [`${flag} <${placeholder}>`] : [flag, flag.replace("--", "--no-")],
    );
    for (const form of [usage, ...forms.filter((other) => !usage.endsWith(other))]) {
      const option = new Option(form, help).hideHelp(form !== usage);
      parser.addOption(option).on(`option:${option.name()}`, (text?: string) => {
        values[name] = repeats ? [...((values[name] as string[] | undefined) ?? []), text] : (text ?? !option.negate);
      });
    }
  }
  return values;
}

/** The config file's settings under the flags'. A config may serve several commands, so its other keys only warn. */
export async function settingsFrom(
  command: CommandName,
  flags: Record<string, unknown>,
  config: string | undefined,
  terminal: Terminal,
): Promise<Settings> {
  const fromFlags: Settings = Object.fromEntries(
    (Object.keys(flags) as OptionName[]).map((name) => [name, parseValue(name, flags[name], flagOf(name))]),
  );
  if (config === undefined) return fromFlags;
  protect(config);
  const fromFile = await (await import("../files/config.js")).readConfig(config, ACCEPTED[command]);
  const foreign = foreignTo(command, fromFile);
  if (foreign.length > 0) terminal.warning(`${config}: ${command} does not use ${foreign.join(", ")}`);
  return { ...pick(fromFile, ACCEPTED[command]), ...fromFlags };
}
