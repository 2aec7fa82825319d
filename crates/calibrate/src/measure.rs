//! One direction's magnitude response, as the square root of the ratio of recorded to played energy (Welch, 1967).

use crate::align::{ALIGNED_SECONDS, RELATED, mended, overlap, related};
use crate::arrival::Arrival;
use crate::energy::{energy, fine_freqs, played_share};
use crate::sound::{Sound, without_offset};
use crate::spoiled::{self, Spoiled};
use dsp::{Band, resample};
use ndarray::Array1;
use support::{Result, unusable};

/// The SNR, in dB, under which a take that is mostly far cleaner is said to hold a click.
const CLICKED: f32 = 15.0;
/// The played signal counts as present within this share (-45 dB) of its mean level.
const EXCITED: f32 = 3e-5;

/// What was measured of one recording.
#[derive(Clone, Copy, Default)]
pub struct Take {
    /// Seconds of it that were used.
    pub seconds: f32,
    /// The energy that the reference explains over the energy that it does not, in dB.
    pub snr: Option<f32>,
    /// Set if it does not hold the reference, so that only their mean spectra were compared.
    pub unrelated: bool,
    /// The clock drift: parts per million by which it runs longer than its reference, if that can be measured.
    pub drift: Option<f32>,
    /// Its power in dB; with a reference, that of the stretch in which it was played.
    pub level: f32,
    pub spoiled: Option<Spoiled>,
}

pub struct Measurement {
    pub(crate) freqs: Vec<f32>,
    sample_rate: u32,
    recorded: Array1<f32>,
    played: Array1<f32>,
    band: Band,
    /// From the cleanest take that gave one, with that take's SNR.
    pub(crate) arrival: Option<(f32, Arrival)>,
}

impl Measurement {
    pub fn new(sample_rate: u32) -> Self {
        let freqs = fine_freqs(sample_rate);
        Self {
            recorded: Array1::zeros(freqs.len()),
            played: Array1::zeros(freqs.len()),
            freqs,
            sample_rate,
            band: Band::ALL,
            arrival: None,
        }
    }

    /// Limits the band, for responses that were measured no higher than this frequency.
    pub fn up_to(self, hertz: f32) -> Self {
        Self { band: self.band.within(Band { low: 0.0, high: hertz }), ..self }
    }

    pub fn add_impulse_response(&mut self, response: Sound) -> Result<()> {
        require_sound(response.samples, "is silent")?;
        self.narrow_to(response);
        self.recorded += &energy(&self.freqs, response);
        self.played += 1.0;
        self.arrival.get_or_insert_with(|| (0.0, Arrival::new(response)));
        Ok(())
    }

    /// With no reference, the played signal is taken as white.
    pub fn add_recording(&mut self, recorded: Sound, reference: Option<Sound>) -> Result<Take> {
        self.narrow_to(recorded);
        let rate = recorded.sample_rate;
        let recorded = without_offset(recorded.samples);
        require_sound(&recorded, "is silent")?;
        let seconds = |samples: &[f32]| samples.len() as f32 / rate as f32;
        if seconds(&recorded) < 0.1 {
            return unusable(format!(
                "is too short: it lasts {:.3} s. If it is an impulse response, set played to impulse",
                seconds(&recorded)
            ));
        }
        let Some(reference) = reference else {
            self.recorded += &energy(&self.freqs, Sound { samples: &recorded, sample_rate: rate });
            self.played += recorded.len() as f32;
            return Ok(Take { seconds: seconds(&recorded), level: level(&recorded), ..Take::default() });
        };
        self.narrow_to(reference);
        let played = resample(&without_offset(reference.samples), reference.sample_rate, rate);
        require_sound(&played, "has a silent reference")?;
        let (played, recorded, mut spoiled) = mended(played, recorded, rate);
        let (played, relation, drift) = related(played, &recorded, rate);
        let (is_lacking, whole) = (
            spoiled::ends_early(&played, recorded.len(), relation.delay) && !spoiled::is_steady(&played, rate),
            &recorded,
        );
        let unrelated = relation.prominence < RELATED;
        let all_played = &played;
        let (played, recorded) = if unrelated {
            (&played[..], &recorded[..])
        } else {
            overlap(&played, &recorded, relation.delay, rate as usize / 2)
        };
        let stretch = if unrelated { recorded.len() as f32 / played.len() as f32 } else { 1.0 };
        let heard = Sound { samples: recorded, sample_rate: rate };
        let mut heard_energy = energy(&self.freqs, heard);
        if !unrelated && recorded.len() <= ALIGNED_SECONDS * rate as usize {
            heard_energy *= &played_share(&self.freqs, heard, played);
        }
        self.recorded += &heard_energy;
        self.played += &(energy(&self.freqs, Sound { samples: played, sample_rate: rate }) * stretch);
        let within = whole.len().min(relation.rest.len());
        let [all, usual] = spoiled::snrs(
            overlap(all_played, &whole[..within], relation.delay, 0).1,
            overlap(all_played, &relation.rest, relation.delay, 0).1,
            rate,
        );
        let snr = (!unrelated).then_some(usual);
        if !unrelated {
            spoiled = spoiled
                .or(is_lacking.then_some(Spoiled::EndsEarly))
                .or((all < CLICKED && usual > all + 6.0).then_some(Spoiled::Click));
        }
        if let Some(snr) = snr.filter(|&snr| self.arrival.as_ref().is_none_or(|(best, _)| snr > *best)) {
            self.arrival = Some((snr, Arrival::new(Sound { samples: &relation.response, sample_rate: rate })));
        }
        let drift = drift.map(|share| (1e6 * share) as f32);
        Ok(Take { seconds: seconds(recorded), snr, unrelated, drift, level: level(recorded), spoiled })
    }

    fn narrow_to(&mut self, sound: Sound) {
        self.band = self.band.within(Band::of_rate(sound.sample_rate, self.sample_rate));
    }

    pub(crate) fn magnitudes(&self) -> Array1<f32> {
        (&self.recorded / (&self.played + 1e-7 * self.played.mean().unwrap_or(0.0))).sqrt()
    }

    /// Where the rates allow a measurement and the played signal had energy.
    pub(crate) fn band(&self) -> Band {
        let floor = EXCITED * self.played.mean().unwrap_or(0.0);
        let excited = || {
            self.freqs.iter().zip(&self.played).filter(|&(_, &energy)| energy >= floor).map(|(&frequency, _)| frequency)
        };
        self.band.within(Band { low: excited().next().unwrap_or(0.0), high: excited().next_back().unwrap_or(0.0) })
    }
}

fn level(samples: &[f32]) -> f32 {
    10.0 * (dsp::energy(samples) / samples.len().max(1) as f64 + 1e-30).log10() as f32
}

fn require_sound(samples: &[f32], otherwise: &str) -> Result<()> {
    if dsp::energy(samples) > 1e-30 { Ok(()) } else { unusable(otherwise) }
}
