//! Measuring a device: from noise, sweeps, impulse responses or speech.

mod array;
mod arrival;
mod assess;
mod direct;
mod direction;
mod energy;
mod measure;
mod played;
mod speech;
mod talkers;

pub use array::ArrayDirection;
pub use assess::{Assessment, assess, contrast, useful_band};
pub use direct::Room;
pub use direction::{Direction, Responses};
pub use measure::{Measurement, Sound, Take, is_impulse_response};
pub use played::{Played, what_was_played};
pub use speech::{SpeechMeasurement, is_speech, speech_responses};

use crate::body::direct_from_magnitudes;
use crate::device::Direct;
use crate::search::detail::Patterns;
use dsp::{Band, Spectra};
use ndarray::{Array2, Axis, s};

/// The frequencies of a calibration: 3.9 Hz apart, as a window of 4096 samples gives at 16 kHz.
pub fn fine_freqs(sample_rate: u32) -> Vec<f32> {
    let bins = (sample_rate as f32 / 2.0 / measure::SPACING) as usize + 1;
    (0..bins).map(|bin| bin as f32 * measure::SPACING).collect()
}

/// The responses of all directions, over the band that every one of them was measured in.
pub fn responses(directions: &[Measurement]) -> Spectra {
    let freqs = directions[0].freqs.clone();
    let mut magnitudes = Array2::zeros((directions.len(), freqs.len()));
    magnitudes
        .rows_mut()
        .into_iter()
        .zip(directions)
        .for_each(|(mut row, direction)| row.assign(&direction.magnitudes()));
    let band = directions.iter().map(Measurement::band).fold(Band::ALL, Band::within);
    Spectra { freqs, magnitudes }.limited(band)
}

/// The body apart from the room. That takes impulse responses, which most directions must have.
pub fn direct(directions: &[Measurement]) -> Option<(Direct, Option<Room>)> {
    let arrivals: Vec<_> = directions.iter().filter_map(|direction| Some(&direction.arrival.as_ref()?.1)).collect();
    if 4 * arrivals.len() < 3 * directions.len() {
        return None;
    }
    let (found, room) = direct::part(&arrivals);
    if arrivals.len() == directions.len() {
        return Some((found, room));
    }
    // The others have magnitudes alone.
    let guessed = direct_from_magnitudes(&responses(directions)).taps;
    let usual = |taps: &Array2<f32>| (taps.pow2().sum() / taps.nrows() as f32).sqrt();
    let (gain, mut measured) = (usual(&found.taps) / usual(&guessed), found.taps.axis_iter(Axis(0)));
    let mut taps = Array2::zeros((directions.len(), found.taps.ncols()));
    for ((mut row, guess), direction) in taps.rows_mut().into_iter().zip(guessed.rows()).zip(directions) {
        match direction.arrival.as_ref().and_then(|_| measured.next()) {
            Some(own) => row.assign(&own),
            None => row.slice_mut(s![arrival::LEAD..arrival::LEAD + guess.len()]).assign(&(&guess * gain)),
        }
    }
    Some((Direct { taps, ..found }, room))
}

/// Whether magnitudes have a room's fine structure.
pub fn shows_a_room(responses: &Spectra) -> bool {
    Patterns::new(responses, responses.band()).is_some()
}
