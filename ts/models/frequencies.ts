import { DataError } from "../core/errors";
import { type Context, warn } from "../core/task";
import { asEntries, asNumbers, type Stored } from "../files/stored";
import { toNumber } from "../options/kinds";
import type { Settings } from "../options/schema";

export interface FrequencyGrid {
  freqs: number[];
  sampleRate: number;
  nFft: number;
}

type Layout = Required<Pick<Settings, "sampleRate" | "nFft" | "freqMin" | "freqMax">>;

const TOOLKIT: Layout = { sampleRate: 16_000, nFft: 2048, freqMin: 500, freqMax: 1500 };

function gridOf({ sampleRate, nFft, freqMin, freqMax }: Layout): FrequencyGrid {
  const all = Array.from({ length: Math.floor(Math.min(nFft, 65_536) / 2) + 1 }, (_, bin) => (bin * sampleRate) / nFft);
  return { freqs: all.filter((frequency) => frequency >= freqMin && frequency <= freqMax), sampleRate, nFft };
}

function defined(layout: Partial<Layout>): Partial<Layout> {
  return Object.fromEntries(Object.entries(layout).filter(([, value]) => value !== undefined));
}

/** What the file says of its own STFT, in our words or the Python toolkit's. */
function statedIn({ entries, metadata }: Stored): Partial<Layout> {
  const [config, stft] = [asEntries(entries.config), asEntries(entries.stft_parameters)];
  const positive = (value: unknown): number | undefined => ((toNumber(value) ?? 0) >= 1 ? toNumber(value) : undefined);
  return defined({
    sampleRate: positive(metadata.sampleRate ?? config.sample_rate ?? stft.fs ?? asNumbers(entries.sample_rate)?.[0]),
    nFft: positive(config.n_fft ?? stft.nperseg),
    freqMin: toNumber(config.freq_min),
    freqMax: toNumber(config.freq_max),
  });
}

/** The toolkit may store all of an STFT's frequencies beside rows that it cut to a band. */
function rowsAmong(freqs: number[] | undefined, rows: number, bands: readonly Partial<Layout>[]): number[] | undefined {
  if (!freqs || freqs.length <= rows) return freqs;
  const within = ({ freqMin = 0, freqMax = Infinity }: Partial<Layout>): number[] =>
    freqs.filter((frequency) => frequency >= freqMin && frequency <= freqMax);
  return bands.map(within).find(({ length }) => length === rows) ?? freqs;
}

/**
 * The frequencies of a stored array's rows: its own; else the grid of its stored configuration, of the settings or of
 * the Python toolkit, whichever has that many bins. Rows are never cut or padded to fit.
 */
export function frequenciesOf(
  path: string,
  stored: Stored,
  own: unknown,
  bins: number,
  settings: Settings & Context,
): FrequencyGrid {
  const [stated, { nFft, freqMin, freqMax }] = [statedIn(stored), settings];
  const freqs = rowsAmong(asNumbers(own), bins, [stated, { ...TOOLKIT, ...defined({ freqMin, freqMax }) }]);
  if (freqs) {
    const sampleRate = stated.sampleRate ?? Math.max(TOOLKIT.sampleRate, Math.round(2 * (freqs.at(-1) ?? 0)));
    return { freqs, sampleRate, nFft: Math.round((sampleRate * (freqs.length - 1)) / (freqs.at(-1)! - freqs[0]!)) };
  }
  const asked = { ...defined({ sampleRate: settings.sampleRate, nFft, freqMin, freqMax }), ...stated };
  const whole = { freqMin: 0, freqMax: Infinity };
  const layouts = [
    { ...TOOLKIT, ...whole, ...asked },
    { ...TOOLKIT, ...asked },
    { ...TOOLKIT, ...asked, ...whole },
  ];
  if ((asked.nFft ?? TOOLKIT.nFft) === TOOLKIT.nFft) layouts.push(TOOLKIT);
  const fitting = layouts.map(gridOf).find((grid) => grid.freqs.length === bins);
  if (fitting) return fitting;
  if (asked.nFft === undefined && Number.isInteger(Math.log2(bins - 1))) {
    const guess = gridOf({ ...TOOLKIT, ...asked, ...whole, nFft: 2 * (bins - 1) });
    warn(
      settings,
      `${path} has no freqs, so its ${bins} bins are taken to span 0 to ${guess.sampleRate / 2} Hz; set nFft and sampleRate to be sure`,
    );
    return guess;
  }
  const tried = layouts[1]!;
  throw new DataError(
    `${path} has ${bins} bins and no freqs, but nFft ${tried.nFft} at ${tried.sampleRate} Hz gives ${gridOf(tried).freqs.length} ` +
      `from ${tried.freqMin} to ${tried.freqMax} Hz; set nFft, sampleRate, freqMin and freqMax to what it was made with`,
  );
}
