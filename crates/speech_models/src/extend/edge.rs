//! Where a recording's band really ends, from its long-term spectrum.

use dsp::Stft;

/// The number of bins, of 31.25 Hz, in a band.
const BAND_BINS: usize = 4;
const BAND_HERTZ: f32 = 125.0;
/// The lowest band at which an edge is looked for (1.5 kHz), and the one from which a voice may itself fall steeply (7
/// kHz).
const LOWEST: usize = 12;
const STEEP: usize = 56;
/// An edge is a lasting fall of so many dB within these ratios of frequency: below the steep band, and above it.
const FALL: f32 = 25.0;
const WITHIN: [f32; 2] = [1.3, 1.12];
/// The band goes on as far as the level stays within so many dB of that before the fall.
const SHOULDER: f32 = 12.0;
/// A fall this near the highest frequency is the resampler's, and belongs to the band.
pub(super) const NEARLY_ALL: f32 = 0.9;

pub struct EdgeFinder {
    stft: Stft,
    pending: Vec<f32>,
    bands: Vec<f64>,
    highest: f32,
}

impl EdgeFinder {
    pub fn new(sample_rate: u32) -> Self {
        let stft = crate::transform(sample_rate);
        Self { bands: vec![0.0; stft.bins() / BAND_BINS], stft, pending: Vec::new(), highest: sample_rate as f32 / 2.0 }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.pending.extend_from_slice(samples);
        self.stft.each_power(&self.pending, |_, power| {
            let bands = self.bands.iter_mut().zip(power.chunks_exact(BAND_BINS));
            bands.for_each(|(sum, bins)| *sum += f64::from(bins.iter().sum::<f32>()));
        });
        self.pending.drain(..self.stft.frame_count(self.pending.len()) * self.stft.hop());
    }

    /// The upper edge of the band, in hertz.
    pub fn edge(&self) -> f32 {
        let levels: Vec<f32> = self.bands.iter().map(|sum| 10.0 * (sum + 1e-60).log10() as f32).collect();
        let before = |band: usize| {
            let below = &levels[band - band / 6..band];
            below.iter().sum::<f32>() / below.len() as f32
        };
        let fall = |band: usize| {
            let past =
                ((band as f32 * WITHIN[usize::from(band >= STEEP)]) as usize).min(levels.len() - levels.len() / 16);
            before(band) - levels[past.min(levels.len() - 1)..].iter().copied().fold(f32::MIN, f32::max)
        };
        let bands = LOWEST..(NEARLY_ALL * levels.len() as f32) as usize;
        // The first fall counts, since a second one is only that of a noise that was added later.
        let first = bands.skip_while(|&band| fall(band) < FALL).take_while(|&band| fall(band) >= FALL);
        let first: Vec<usize> = first.collect();
        let Some(&start) = first.first() else { return self.highest };
        // The plateau is taken as late as it lasts, since a voice's own spectrum falls towards the end too.
        let is_level = |band: &&usize| {
            levels[**band - 1] > before(**band) - SHOULDER / 2.0 && before(**band) > before(start) - SHOULDER
        };
        let plateau = before(*first.iter().rfind(is_level).unwrap_or(&start));
        let edge =
            levels.iter().rposition(|&level| level > plateau - SHOULDER).map_or(0, |band| band + 1) as f32 * BAND_HERTZ;
        if edge < NEARLY_ALL * self.highest { edge } else { self.highest }
    }
}
