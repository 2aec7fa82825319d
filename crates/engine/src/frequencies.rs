//! The frequencies of a stored array's rows, where the file may not list them.

use crate::stored::{Stored, find, number};
use formats::Value;
use support::{Result, unusable};

/// What the caller knows of a file that does not describe itself, such as a bare `.npy`.
///
/// ```
/// use engine::{Calibration, Hints, Stored};
///
/// let bare = formats::Array { shape: vec![129, 2], data: vec![1.0; 258], single: true };
/// let mut stored = Stored::default();
/// stored.bare = Some(bare);
/// let hints = Hints { n_fft: Some(256.0), angles: Some(vec![-30.0, 30.0]), ..Hints::default() };
/// let calibration = Calibration::from_stored(&stored, &hints, &mut Vec::new())?;
/// assert_eq!((calibration.freqs[1], calibration.angles[0]), (62.5, -30.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Hints {
    pub sample_rate: Option<f64>,
    pub n_fft: Option<f64>,
    pub freq_min: Option<f64>,
    pub freq_max: Option<f64>,
    /// One for each column of a calibration.
    pub angles: Option<Vec<f64>>,
}

/// An STFT and the band of it that was kept.
#[derive(Clone, Copy)]
struct Layout {
    sample_rate: f64,
    n_fft: f64,
    band: [f64; 2],
}

/// The Python toolkit's defaults.
const TOOLKIT: Layout = Layout { sample_rate: 16_000.0, n_fft: 2048.0, band: [500.0, 1500.0] };
const WHOLE: [f64; 2] = [0.0, f64::INFINITY];

pub(crate) struct FrequencyGrid {
    pub freqs: Vec<f64>,
    pub sample_rate: f64,
    pub n_fft: f64,
}

fn within(freqs: impl Iterator<Item = f64>, [low, high]: [f64; 2]) -> Vec<f64> {
    freqs.filter(|frequency| (low..=high).contains(frequency)).collect()
}

impl Layout {
    fn grid(self) -> FrequencyGrid {
        let Self { sample_rate, n_fft, band } = self;
        let all = (0..=n_fft.min(65_536.0) as usize / 2).map(|bin| bin as f64 * sample_rate / n_fft);
        FrequencyGrid { freqs: within(all, band), sample_rate, n_fft }
    }
}

impl Hints {
    /// What the file says of its own STFT, in our keys or in the Python toolkit's.
    fn stated_in(stored: &Stored) -> Self {
        let nested = |dict: &str, key: &str| match stored.entry(dict)? {
            Value::Dict(entries) => find(entries, key).and_then(number),
            _ => None,
        };
        let rate = (stored.described("sampleRate").as_f64())
            .or_else(|| nested("config", "sample_rate"))
            .or_else(|| nested("stft_parameters", "fs"))
            .or_else(|| stored.numbers("sample_rate")?.first().copied());
        let size = nested("config", "n_fft").or_else(|| nested("stft_parameters", "nperseg"));
        let [sample_rate, n_fft] = [rate, size].map(|value| value.filter(|&value| value >= 1.0 && value.is_finite()));
        let [freq_min, freq_max] = ["freq_min", "freq_max"].map(|key| nested("config", key));
        Self { sample_rate, n_fft, freq_min, freq_max, angles: None }
    }

    fn band_or(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        [self.freq_min.unwrap_or(low), self.freq_max.unwrap_or(high)]
    }
}

/// The toolkit may store all of an STFT's frequencies beside rows that it cut to a band.
fn of_listed(listed: Vec<f64>, bins: usize, stated: &Hints, hints: &Hints) -> FrequencyGrid {
    let bands = [stated.band_or(WHOLE), hints.band_or(TOOLKIT.band)];
    let cut = bands.into_iter().map(|band| within(listed.iter().copied(), band)).find(|freqs| freqs.len() == bins);
    let freqs = cut.filter(|_| listed.len() > bins).unwrap_or(listed);
    let [first, last] = [freqs.first(), freqs.last()].map(|end| end.copied().unwrap_or(0.0));
    let sample_rate = stated.sample_rate.unwrap_or(TOOLKIT.sample_rate.max((2.0 * last).round()));
    FrequencyGrid { n_fft: (sample_rate * (freqs.len() as f64 - 1.0) / (last - first)).round(), freqs, sample_rate }
}

/// The `listed` frequencies; or else the grid of the stored configuration, of the hints or of the Python toolkit,
/// whichever has so many `bins`. Rows are never cut or padded to fit.
pub(crate) fn frequencies_of(
    stored: &Stored,
    listed: Option<Vec<f64>>,
    bins: usize,
    hints: &Hints,
    warnings: &mut Vec<String>,
) -> Result<FrequencyGrid> {
    let stated = Hints::stated_in(stored);
    if let Some(listed) = listed {
        return Ok(of_listed(listed, bins, &stated, hints));
    }
    let n_fft = stated.n_fft.or(hints.n_fft);
    let asked = Layout {
        sample_rate: stated.sample_rate.or(hints.sample_rate).unwrap_or(TOOLKIT.sample_rate),
        n_fft: n_fft.unwrap_or(TOOLKIT.n_fft),
        band: stated.band_or(hints.band_or(TOOLKIT.band)),
    };
    let layouts = [stated.band_or(hints.band_or(WHOLE)), asked.band, WHOLE].map(|band| Layout { band, ..asked });
    let mut grids = layouts.into_iter().chain((asked.n_fft == TOOLKIT.n_fft).then_some(TOOLKIT)).map(Layout::grid);
    if let Some(fitting) = grids.find(|grid| grid.freqs.len() == bins) {
        return Ok(fitting);
    }
    let Layout { sample_rate, band: [low, high], .. } = asked;
    if n_fft.is_none() && bins.saturating_sub(1).is_power_of_two() {
        warnings.push(format!(
            "has no freqs, so its {bins} bins are taken to span 0 to {} Hz; set nFft and sampleRate to be sure",
            sample_rate / 2.0
        ));
        return Ok(Layout { sample_rate, n_fft: 2.0 * (bins - 1) as f64, band: WHOLE }.grid());
    }
    unusable(format!(
        "has {bins} bins and no freqs, but nFft {} at {sample_rate} Hz gives {} from {low} to {high} Hz; set nFft, sampleRate, freqMin and freqMax to what it was made with",
        asked.n_fft,
        asked.grid().freqs.len()
    ))
}
