//! One direction's impulse response, from the moment that the direct sound arrives.

use crate::sound::Sound;
use speech::RATE;

pub(crate) const A_MILLISECOND: usize = RATE as usize / 1000;
/// The number of taps before the onset, for the ringing of filters, and of taps in all.
pub(crate) const LEAD: usize = 2 * A_MILLISECOND;
pub(crate) const EARLY: usize = LEAD + 24 * A_MILLISECOND;
/// The direct sound reaches this share of the peak, even where a body shadows it and not its first reflection.
const ONSET_SHARE: f32 = 0.12;
/// It comes at most this many taps before the peak, and stands this many times over the noise.
const EARLIEST: usize = 25 * A_MILLISECOND;
const OVER_NOISE: f32 = 6.0;
/// The bounds, in milliseconds after the onset, of the two stretches whose energy ratio gives the reverberation time.
pub(crate) const STRETCHES: [usize; 3] = [24, 124, 224];

pub(crate) struct Arrival {
    /// The index of the onset in the whole response.
    pub onset: isize,
    pub early: Vec<f32>,
    /// The energy of each stretch, less the noise's.
    pub late: [f32; 2],
}

impl Arrival {
    pub fn new(response: Sound) -> Self {
        let largest =
            |taps: &[f32]| (0..taps.len()).max_by(|&a, &b| taps[a].abs().total_cmp(&taps[b].abs())).unwrap_or(0);
        let (peak, rate) = (largest(response.samples), response.sample_rate as usize);
        let start = peak.saturating_sub(rate / 32);
        let near = &response.samples[start..response.samples.len().min(peak + rate / 4)];
        // Zeros on both sides take up the resampler's ringing.
        let padded = [&vec![0.0; rate / 100][..], near, &vec![0.0; rate / 100]].concat();
        let mut taps = dsp::resample(&padded, response.sample_rate, RATE);
        taps.iter_mut().for_each(|tap| *tap *= rate as f32 / RATE as f32);

        let (peak, silence) = (largest(&taps), RATE as usize / 100);
        let before = taps.get(silence..peak.saturating_sub(EARLIEST)).unwrap_or_default();
        let noise = (dsp::energy(before) / before.len().max(1) as f64) as f32;
        let threshold = (ONSET_SHARE * taps[peak].abs()).max(OVER_NOISE * noise.sqrt());
        let onset = (peak.saturating_sub(EARLIEST)..peak).find(|&tap| taps[tap].abs() > threshold).unwrap_or(peak);
        let at = |tap: usize| (onset + tap).checked_sub(LEAD).and_then(|tap| taps.get(tap)).copied().unwrap_or(0.0);
        let energy = |stretch: usize| {
            let [start, end] =
                [stretch, stretch + 1].map(|edge| taps.len().min(onset + STRETCHES[edge] * A_MILLISECOND));
            (dsp::energy(&taps[start..end]) as f32 - noise * (end - start) as f32).max(0.0)
        };
        let skipped = (start * RATE as usize / rate) as isize - silence as isize;
        Self { onset: skipped + onset as isize, early: (0..EARLY).map(at).collect(), late: [0, 1].map(energy) }
    }
}
