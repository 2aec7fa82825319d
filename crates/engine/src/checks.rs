//! Limits on what callers hand in, checked before anything is allocated for it.

use ndarray::{Array2, ArrayRef2};
use support::{About, Result, require};

pub(crate) const MOST_DIRECTIONS: usize = 3600;
pub(crate) const MOST_SOURCES: usize = 8;

/// Gives back a sample rate that is within the limits.
///
/// ```
/// assert_eq!(engine::check_rate(48_000).ok(), Some(48_000));
/// assert!(engine::check_rate(0).is_err());
/// ```
pub fn check_rate(sample_rate: u32) -> Result<u32> {
    formats::audio::check_format(sample_rate, 1).about("The audio").map(|()| sample_rate)
}

/// Refuses a block of a stream with samples that are NaN, infinite or absurdly large.
///
/// ```
/// assert!(engine::check_block(&[0.5, -2.0]).is_ok() && engine::check_block(&[f32::NAN]).is_err());
/// ```
pub fn check_block(samples: &[f32]) -> Result<()> {
    formats::audio::check_finite(samples).about("The stream")
}

/// From a checked block of interleaved samples to channels × samples.
pub(crate) fn channels_of(interleaved: &[f32], count: usize) -> Result<Vec<Vec<f32>>> {
    check_block(interleaved)?;
    require(interleaved.len().is_multiple_of(count), format!("A block must hold whole frames of {count} channels"))?;
    Ok(dsp::Audio::interleaved(interleaved.to_vec(), count, 0).into_channels())
}

pub(crate) fn check_sources(count: usize) -> Result<()> {
    require((1..=MOST_SOURCES).contains(&count), format!("sources must be from 1 to {MOST_SOURCES}"))
}

pub(crate) fn check_finite(matrix: &ArrayRef2<f32>) -> Result<()> {
    require(!matrix.is_empty(), "is not a matrix with rows and columns")?;
    require(matrix.iter().all(|value| value.is_finite()), "holds values that are NaN or infinite")
}

pub(crate) fn check_magnitudes(matrix: &ArrayRef2<f32>) -> Result<()> {
    require(
        !matrix.iter().any(|&value| value < 0.0),
        "holds negative values, but magnitudes are needed (not decibels, nor impulse responses)",
    )?;
    require(matrix.is_empty() || matrix.iter().any(|&value| value != 0.0), "holds only zeros")?;
    check_finite(matrix)
}

pub(crate) fn check_directions(count: usize) -> Result<()> {
    require(
        (2..=MOST_DIRECTIONS).contains(&count),
        format!("has {count} direction(s), outside the limits of 2 to {MOST_DIRECTIONS}"),
    )
}

/// Angles or frequencies in single precision.
pub(crate) fn singles(values: &[f64]) -> Result<Vec<f32>> {
    require(values.iter().all(|value| value.abs() < 1e9), "holds an angle or a frequency that is not a usable number")?;
    Ok(values.iter().map(|&value| value as f32).collect())
}

/// An angle for each of so many directions.
pub(crate) fn angles_of(angles: &[f64], directions: usize) -> Result<Vec<f32>> {
    require(angles.len() == directions, format!("has {directions} directions, but {} angles", angles.len()))?;
    check_directions(directions)?;
    singles(angles)
}

/// From taps × (directions × channels), as files hold responses, to directions × channels × taps.
pub(crate) fn by_direction(taps: &ArrayRef2<f32>, channels: usize) -> Result<ndarray::Array3<f32>> {
    check_finite(taps)?;
    let (length, count) = taps.dim();
    require(
        channels > 0 && count.is_multiple_of(channels),
        format!("has {count} responses, which is no multiple of its {channels} channels"),
    )?;
    Ok(kernels::transposed(taps).into_shape_with_order((count / channels, channels, length)).expect("as many numbers"))
}

/// The inverse of `by_direction`.
pub(crate) fn as_columns(responses: &ndarray::Array3<f32>) -> Array2<f32> {
    let (directions, channels, taps) = responses.dim();
    kernels::transposed(&responses.to_shape((directions * channels, taps)).expect("as many numbers"))
}

pub(crate) fn out_of_memory(bytes: usize) -> String {
    format!("needs {} MB more memory than there is; cut it into pieces with segment", (bytes >> 20) + 1)
}

/// An allocation that fails ends the process, so the memory that some work will need is asked for first.
pub(crate) fn require_memory(bytes: usize) -> Result<()> {
    let mut room = Vec::<u8>::new();
    require(bytes < 1 << 24 || std::hint::black_box(&mut room).try_reserve_exact(bytes).is_ok(), out_of_memory(bytes))
}
