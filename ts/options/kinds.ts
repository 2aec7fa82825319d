import { pathOf } from "../core/urls";

/** One option. Its type, its validation, its flag and its line in the reference all come from here. */
export interface Spec<T> {
  help: string;
  /** Completes "must be …". */
  expects: string;
  /** Stands for the value in `--help`. A switch has none. */
  placeholder?: string;
  /** Takes a value from code, or text from a flag or a file. `undefined` refuses it. */
  parse: (value: unknown) => T | undefined;
  /** The flag's name in camel case, where it differs from the key. It is accepted as a key too. */
  flag?: string;
  /** The flag may be given several times. */
  repeats?: boolean;
}

const DECIMAL = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;

/** A number, or text that spells one, with a decimal point or comma. "1,000" could be either, so it is neither. */
export function toNumber(value: unknown): number | undefined {
  const text = typeof value === "string" ? value.trim().replace("−", "-") : "";
  const spelled = DECIMAL.test(text) && !/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text);
  const parsed = spelled ? Number(text.replace(",", ".")) : value;
  return typeof parsed === "number" && Number.isFinite(parsed) ? parsed : undefined;
}

export function number(help: string, least: number, most: number, placeholder = "x"): Spec<number> {
  const parse = (value: unknown): number | undefined => {
    const parsed = toNumber(value);
    return parsed !== undefined && parsed >= least && parsed <= most ? parsed : undefined;
  };
  return { help, expects: `a number from ${least} to ${most}`, placeholder, parse };
}

export function integer(help: string, least: number, most: number, placeholder = "n"): Spec<number> {
  const { parse } = number(help, least, most);
  const expects = `a whole number from ${least} to ${most}`;
  return { help, expects, placeholder, parse: (value) => (Number.isInteger(parse(value)) ? parse(value) : undefined) };
}

const TRUTHS = new Map(Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }));

export function toggle(help: string): Spec<boolean> {
  const parse = (value: unknown): boolean | undefined =>
    typeof value === "boolean" ? value : typeof value === "string" ? TRUTHS.get(value.trim().toLowerCase()) : undefined;
  return { help, expects: "true or false", parse };
}

export function choice<const T extends string>(help: string, choices: readonly T[]): Spec<T> {
  const parse = (value: unknown): T | undefined =>
    choices.find((known) => typeof value === "string" && known.toLowerCase() === value.trim().toLowerCase());
  return { help, expects: `one of ${choices.join(", ")}`, placeholder: choices.join("|"), parse };
}

export function path(help: string, placeholder = "file"): Spec<string> {
  const parse = (given: unknown): string | undefined => {
    const value = pathOf(given);
    return typeof value === "string" && value !== "" && !value.includes("\0") ? value : undefined;
  };
  return { help, expects: "a path", placeholder, parse };
}

/** A path, or from code the thing itself. */
export function pathOr<T extends object>(help: string, thing: string, placeholder = "file"): Spec<string | T> {
  const { parse } = path(help);
  const either = (value: unknown): string | T | undefined =>
    typeof pathOf(value) === "object" && !Array.isArray(value) ? (value as T) : parse(value);
  return { help, expects: `a path or ${thing}`, placeholder, parse: either };
}

const LONGEST_LIST = 3600;

/** `0,90,180`, or `start:stop:step` without the stop. */
export function numbers(help: string, least: number, most: number): Spec<readonly number[]> {
  const one = number(help, least, most).parse;
  const range = (text: string): number[] => {
    const [start = NaN, stop = NaN, step = NaN, extra] = text.split(":").map((part) => toNumber(part) ?? NaN);
    const length = Math.ceil((stop - start) / step - 1e-9);
    if (extra !== undefined || !(length <= LONGEST_LIST)) return [];
    return Array.from({ length }, (_, index) => Number((start + index * step).toFixed(6)));
  };
  const split = (value: unknown): unknown[] => {
    if (typeof value === "string") return value.includes(":") ? range(value) : value.split(",");
    return Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value as ArrayLike<unknown>) : [value];
  };
  const parse = (value: unknown): number[] | undefined => {
    const items = split(value).map(one);
    return items.length > 0 && items.length <= LONGEST_LIST && items.every((item) => item !== undefined)
      ? items
      : undefined;
  };
  return {
    help,
    expects: `a list such as 0,1,2 or start:stop:step, from ${least} to ${most}`,
    placeholder: "list",
    parse,
  };
}

/** One number, or `low:high`. */
export function interval(help: string, least: number, most: number): Spec<number | readonly [number, number]> {
  const one = number(help, least, most).parse;
  const parse = (value: unknown): [number, number] | undefined => {
    const parts: unknown[] = typeof value === "string" ? value.split(":") : [value].flat();
    const [low, high] = [one(parts[0]), one(parts.at(-1))];
    return parts.length <= 2 && low !== undefined && high !== undefined && low <= high ? [low, high] : undefined;
  };
  return { help, expects: `a number or low:high, from ${least} to ${most}`, placeholder: "low:high", parse };
}

/** The upper limit of a count that has no natural one. */
export const MANY = 1_000_000;
