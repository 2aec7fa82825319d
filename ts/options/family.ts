import type { Spec } from "./kinds";

type Specs = Record<string, Spec<unknown>>;

/** The values that code may give for these options. */
export type ValuesOf<Options extends Specs> = {
  [Name in keyof Options]?: NonNullable<ReturnType<Options[Name]["parse"]>>;
};

/** The options of one kind of command, with their defaults and their heading in the reference. */
export interface Family<Options extends Specs, Defaults> {
  readonly heading: string;
  readonly options: Options;
  readonly defaults: Defaults;
}

export function family<Options extends Specs, const Defaults extends ValuesOf<Options>>(
  heading: string,
  options: Options,
  defaults: Defaults,
): Family<Options, Defaults> {
  return { heading, options, defaults };
}
