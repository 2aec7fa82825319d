export function durationOf(seconds: number): string {
  const whole = Math.round(seconds);
  return `${whole < 60 ? "" : `${Math.floor(whole / 60)} min `}${whole % 60} s`;
}
