//! The responses of all directions together, with and without the room.

use crate::arrival;
use crate::direct::{self, Room};
use crate::measure::Measurement;
use device::Direct;
use device::body::direct_from_magnitudes;
use device::ripple::Patterns;
use dsp::{Band, Spectra};
use ndarray::{Array2, Axis, s};

/// The band that most directions were measured in. One bad take must not cost the others theirs.
fn usual_band(directions: &[Measurement]) -> Band {
    let bands: Vec<Band> = directions.iter().map(Measurement::band).collect();
    let edge = |of: fn(&Band) -> f32| {
        let mut edges: Vec<f32> = bands.iter().map(of).collect();
        edges.sort_by(f32::total_cmp);
        edges[(edges.len() + 1) / 4]
    };
    Band { low: -edge(|band| -band.low), high: edge(|band| band.high) }
}

/// The responses of all directions. Where one lacks a part of the band, the nearest that has it stands in.
pub fn responses(directions: &[Measurement]) -> Spectra {
    let freqs = directions[0].freqs.clone();
    let measured: Vec<_> = directions.iter().map(|direction| (direction.band(), direction.magnitudes())).collect();
    let band = usual_band(directions);
    let magnitudes = Array2::from_shape_fn((directions.len(), freqs.len()), |(direction, bin)| {
        let near = (0..measured.len())
            .flat_map(|by| [direction.wrapping_sub(by), direction + by])
            .filter_map(|other| measured.get(other));
        let mut able =
            near.take(if band.holds(freqs[bin]) { usize::MAX } else { 0 }).filter(|(band, _)| band.holds(freqs[bin]));
        able.next().unwrap_or(&measured[direction]).1[bin]
    });
    Spectra { freqs, magnitudes }.limited(band)
}

/// The body's direct-path responses, and the room. That takes impulse responses, which most directions must have.
pub fn direct(directions: &[Measurement]) -> Option<(Direct, Option<Room>)> {
    let top = usual_band(directions).high;
    let whole = |direction: &Measurement| direction.arrival.is_some() && direction.band().high > 0.97 * top;
    let arrivals: Vec<_> = directions
        .iter()
        .filter(|direction| whole(direction))
        .filter_map(|direction| Some(&direction.arrival.as_ref()?.1))
        .collect();
    if 4 * arrivals.len() < 3 * directions.len() {
        return None;
    }
    let (found, room) = direct::split_from_room(&arrivals);
    if arrivals.len() == directions.len() {
        return Some((found, room));
    }
    // The others have magnitudes alone.
    let guessed = direct_from_magnitudes(&responses(directions)).taps;
    let usual = |taps: &Array2<f32>| (taps.pow2().sum() / taps.nrows() as f32).sqrt();
    let (gain, mut measured) = (usual(&found.taps) / usual(&guessed), found.taps.axis_iter(Axis(0)));
    let mut taps = Array2::zeros((directions.len(), found.taps.ncols()));
    for ((mut row, guess), direction) in taps.rows_mut().into_iter().zip(guessed.rows()).zip(directions) {
        match whole(direction).then(|| measured.next()).flatten() {
            Some(parted) => row.assign(&parted),
            None => row.slice_mut(s![arrival::LEAD..arrival::LEAD + guess.len()]).assign(&(&guess * gain)),
        }
    }
    Some((Direct { taps, ..found }, room))
}

/// Whether magnitudes have a room's fine structure.
pub fn shows_a_room(responses: &Spectra) -> bool {
    Patterns::new(responses, responses.band()).is_some()
}
