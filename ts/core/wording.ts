export function durationOf(seconds: number): string {
  const whole = Math.round(seconds);
  return `${whole < 60 ? "" : `${Math.floor(whole / 60)} min `}${whole % 60} s`;
}

/** Two significant digits, and never an exponent. */
export function twoDigits(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 2, useGrouping: false });
}
