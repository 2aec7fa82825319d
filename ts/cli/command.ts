import type { Localization, Source } from "../core/results";
import type { CommandName, Options } from "../options/groups";
import type { OptionName } from "../options/schema";
import type { Terminal } from "./terminal";

export interface Command<Name extends CommandName = CommandName> {
  name: Name;
  summary: string;
  /** In commander's notation, each with its help. */
  arguments: Record<string, string>;
  /** Options that the command needs, though its function does not. */
  needs?: readonly OptionName[];
  /** What follows the command's name. */
  examples: readonly string[];
  /** It imports its own work, so that one command does not load the others. */
  run(paths: string[], options: Options<Name>, terminal: Terminal): Promise<void>;
}

/** As it is typed. */
export function spelled(name: CommandName): string {
  return name.replace(/[A-Z]/g, (start) => `-${start.toLowerCase()}`);
}

export function describeDirection({ angle, elevation }: Pick<Source, "angle" | "elevation">): string {
  const raised = elevation === undefined ? "" : `, ${Math.abs(elevation).toFixed(0)}° ${elevation < 0 ? "down" : "up"}`;
  return `${angle.toFixed(1)}°${raised}`;
}

export function describeSources(sources: readonly Source[]): string {
  const each = sources.map(({ speech, confidence, ...direction }) => {
    const kind = speech === undefined ? "" : speech ? "speech, " : "not speech, ";
    return `${describeDirection(direction)} (${kind}confidence ${confidence.toFixed(2)})`;
  });
  return each.join(", ") || "no source";
}

export function describeScores(scores: Localization["scores"] = []): string[] {
  return scores.map(({ angle, score }) => `  ${angle}°\t${score}`);
}

export function describeAngles(angles: readonly number[], elevations?: readonly number[]): string {
  const rings = elevations
    ? `, at ${elevations.length} elevations from ${elevations[0]}° to ${elevations.at(-1)}°`
    : "";
  return `${angles.length} angles from ${Math.min(...angles)}° to ${Math.max(...angles)}°${rings}`;
}
