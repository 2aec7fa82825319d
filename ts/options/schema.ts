// All options, joined from their families.
import { CALIBRATION } from "./families/calibration";
import { COMMON } from "./families/common";
import { DICTIONARY } from "./families/dictionary";
import { EXPERIMENTS } from "./families/experiments";
import { LOCALIZATION } from "./families/localization";
import { SIMULATION } from "./families/simulation";
import { TOOLKIT_CALIBRATION, TOOLKIT_SOLVER } from "./families/toolkit";
import { TRAINING } from "./families/training";
import { VOICES } from "./families/voices";
import type { ValuesOf } from "./family";

/** An experiment's `config.json` lists options in this order, and is compared as text when the experiment goes on. */
export const FAMILIES = [
  COMMON,
  CALIBRATION,
  TOOLKIT_CALIBRATION,
  LOCALIZATION,
  TOOLKIT_SOLVER,
  DICTIONARY,
  EXPERIMENTS,
  VOICES,
  SIMULATION,
  TRAINING,
] as const;

/** One object with the properties of every member of a union. */
type Joined<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

function joined<Part extends "options" | "defaults">(part: Part): Joined<(typeof FAMILIES)[number][Part]> {
  return Object.assign({}, ...FAMILIES.map((family) => family[part])) as Joined<(typeof FAMILIES)[number][Part]>;
}

export const OPTIONS = joined("options");
export const DEFAULTS = joined("defaults");

export type OptionName = keyof typeof OPTIONS;

/** Every option, as code gives it. */
export type Settings = ValuesOf<typeof OPTIONS>;

export type Defaulted = Settings & Required<Pick<Settings, keyof typeof DEFAULTS>>;

export function withDefaults(settings: Settings): Defaulted {
  return { ...DEFAULTS, ...Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)) };
}
