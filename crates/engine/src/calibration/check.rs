//! Whether the parts of a calibration fit together.

use super::data::{Calibration, MicrophoneArray, Rings};
use crate::checks::{check_directions, singles};
use crate::magnitudes::check_spectra;
use formats::limits::CHANNELS;
use std::collections::{HashMap, HashSet};
use support::{Result, require, unusable};

/// Equal for angles that are one direction, such as -30 and 330.
pub(super) fn millidegrees(angle: f64) -> i64 {
    ((1000.0 * angle + 0.5).floor() as i64).rem_euclid(360_000)
}

impl Calibration {
    /// Refuses one whose parts do not fit together, or that is past a limit.
    pub fn check(&self) -> Result<()> {
        let measured = self.measured.as_ref().map(|measured| (&measured.freqs, &measured.values));
        for (freqs, responses) in [(&self.freqs, &self.responses)].into_iter().chain(measured) {
            check_spectra(freqs, responses)?;
            let (columns, angles) = (responses.ncols(), self.angles.len());
            require(columns == angles, format!("has {columns} columns of H, but {angles} angles"))?;
            check_directions(columns)?;
        }
        require(
            self.angles.iter().all(|angle| angle.abs() <= 720.0),
            "has an angle that is not a number from -720 to 720",
        )?;
        let mut seen = HashMap::new();
        for &angle in &self.angles {
            if let Some(earlier) = seen.insert(millidegrees(angle), angle) {
                return unusable(format!("has one direction twice: as {earlier}° and as {angle}°"));
            }
        }
        self.rings.iter().try_for_each(|rings| check_rings(rings, &self.angles))?;
        let directions = self.rings.as_ref().map_or(&self.angles, |rings| &rings.angles).len();
        self.array.iter().try_for_each(|array| check_array(array, directions))
    }
}

fn check_rings(rings: &Rings, lowest_angles: &[f64]) -> Result<()> {
    check_spectra(&rings.freqs, &rings.responses)?;
    let directions = rings.responses.ncols();
    require(
        rings.angles.len() == directions && rings.elevations.len() == directions,
        format!("does not give an angle and an elevation for each of its {directions} directions"),
    )?;
    require(
        rings.elevations.iter().all(|elevation| elevation.abs() <= 90.0),
        "has an elevation that is not a number from -90 to 90",
    )?;
    let lowest = device::rings(&singles(&rings.elevations)?).swap_remove(0);
    let agrees = |(&direction, angle): (&usize, &f64)| (rings.angles[direction] - angle).abs() < 1e-3;
    require(
        lowest.len() == lowest_angles.len() && lowest.iter().zip(lowest_angles).all(agrees),
        "has angles that are not those of its lowest elevation",
    )
}

/// Playback channels. The echo canceller's work grows with the cube of their number.
const MOST_PLAYED: usize = 2;

fn check_array(array: &MicrophoneArray, directions: usize) -> Result<()> {
    let columns = array.responses.as_ref().map_or(0, |responses| responses.taps.ncols());
    let measured = if columns.is_multiple_of(directions) { columns / directions } else { 0 };
    let count = array.positions.as_ref().map_or(measured, Vec::len);
    require(count >= 2, "has neither a position nor responses for each of two or more microphones")?;
    if array.positions.is_some() {
        array.geometry()?;
    }
    let distinct: HashSet<usize> = array.channels.iter().copied().filter(|&channel| channel < CHANNELS).collect();
    require(
        array.channels.len() == count && distinct.len() == count,
        format!("must list a different channel, from 0 to {}, for each of its {count} microphones", CHANNELS - 1),
    )?;
    let playback = array.playback.as_deref().unwrap_or_default();
    let all: HashSet<usize> = distinct.iter().chain(playback).copied().filter(|&channel| channel < CHANNELS).collect();
    require(
        all.len() == count + playback.len() && playback.len() <= MOST_PLAYED,
        format!("must list as playback at most {MOST_PLAYED} different channels, which are not microphones"),
    )?;
    require(
        array.of.is_none_or(|of| of <= CHANNELS && all.iter().all(|&channel| channel < of)),
        "has microphones on channels that its recordings do not have",
    )
}
