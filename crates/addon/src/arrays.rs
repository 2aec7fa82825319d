//! Arrays across the boundary. They are copied on the way in, since JavaScript may change them while a worker reads.

use crate::job::{failure, require};
use crate::microphones::MicrophoneArray;
use device::{Device, Direct, SharedResponse};
use dsp::{Band, Spectra};
use kernels::transposed;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use ndarray::{Array2, Array3, ArrayRef2};

pub const MOST_DIRECTIONS: usize = 3600;

/// Row-major.
#[napi(object)]
pub struct Matrix {
    #[napi(ts_type = "[number, number]")]
    pub shape: Vec<u32>,
    pub data: Float32Array,
}

impl Matrix {
    pub fn of(array: &ArrayRef2<f32>) -> Self {
        let data = array.as_slice().map_or_else(|| array.iter().copied().collect(), <[f32]>::to_vec);
        Self { shape: array.shape().iter().map(|&length| length as u32).collect(), data: data.into() }
    }

    pub fn finite(&self) -> Result<Array2<f32>> {
        let &[rows @ (1..), columns @ (1..)] = self.shape.as_slice() else {
            return Err(failure("is not a matrix with rows and columns"));
        };
        require(self.data.iter().all(|value| value.is_finite()), "holds values that are NaN or infinite")?;
        let mismatch = |_| failure(format!("has {} values, which do not fill {rows} × {columns}", self.data.len()));
        Array2::from_shape_vec((rows as usize, columns as usize), self.data.to_vec()).map_err(mismatch)
    }

    /// Taps × (directions × channels), from directions × channels × taps.
    pub fn of_responses(responses: &Array3<f32>) -> Self {
        let (directions, channels, taps) = responses.dim();
        Self::of(&responses.to_shape((directions * channels, taps)).expect("as many numbers").t())
    }

    /// The way back.
    pub fn responses(&self, channels: usize) -> Result<Array3<f32>> {
        let rows = transposed(&self.finite()?);
        let (count, taps) = rows.dim();
        require(
            channels > 0 && count.is_multiple_of(channels),
            &format!("has {count} responses, which is no multiple of its {channels} channels"),
        )?;
        rows.into_shape_with_order((count / channels, channels, taps)).map_err(failure)
    }

    pub fn magnitudes(&self) -> Result<Array2<f32>> {
        require(
            !self.data.iter().any(|&value| value < 0.0),
            "holds negative values, but magnitudes are needed (not decibels, nor impulse responses)",
        )?;
        require(self.data.is_empty() || self.data.iter().any(|&value| value != 0.0), "holds only zeros")?;
        self.finite()
    }
}

/// Magnitudes as they are stored: a row for each frequency.
#[napi(object)]
pub struct Columns {
    pub freqs: Vec<f64>,
    pub values: Matrix,
}

impl Columns {
    pub fn of(spectra: &Spectra) -> Self {
        Self { freqs: doubles(&spectra.freqs), values: Matrix::of(&spectra.magnitudes.t()) }
    }

    pub fn spectra(&self) -> Result<Spectra> {
        let (freqs, values) = (singles(&self.freqs)?, self.values.magnitudes()?);
        require(
            freqs.len() == values.nrows(),
            &format!("has {} frequencies for {} rows", freqs.len(), values.nrows()),
        )?;
        require(
            freqs.len() > 1 && freqs[0] >= 0.0 && freqs.is_sorted_by(|a, b| a < b),
            "needs two or more frequencies that rise from 0 or above",
        )?;
        Ok(Spectra { freqs, magnitudes: transposed(&values) })
    }
}

#[napi(string_enum = "lowercase")]
pub enum CommonColouring {
    Known,
    Smooth,
    Unknown,
}

#[napi(object)]
pub struct DirectResponses {
    /// Taps × directions, at 16 kHz.
    pub taps: Matrix,
    pub from_room: bool,
}

impl DirectResponses {
    pub fn of(direct: &Direct) -> Self {
        Self { taps: Matrix::of(&direct.taps.t()), from_room: direct.from_room }
    }

    fn direct(&self, directions: usize) -> Result<Direct> {
        let taps = transposed(&self.taps.finite()?);
        require(
            taps.nrows() == directions,
            &format!("has {directions} directions, but {} direct responses", taps.nrows()),
        )?;
        require(taps.iter().any(|&tap| tap != 0.0), "has direct responses of only zeros")?;
        Ok(Direct { taps, from_room: self.from_room })
    }
}

#[napi(object)]
pub struct Calibration {
    pub angles: Vec<f64>,
    /// One for each angle, if there are several heights.
    pub elevations: Option<Vec<f64>>,
    pub responses: Columns,
    pub direct: Option<DirectResponses>,
    pub array: Option<MicrophoneArray>,
    #[napi(ts_type = "`${CommonColouring}`")]
    pub colouring: CommonColouring,
}

impl Calibration {
    pub fn device(&self) -> Result<Device> {
        let responses = self.responses.spectra()?;
        let colouring = match self.colouring {
            CommonColouring::Known => SharedResponse::Known,
            CommonColouring::Smooth => SharedResponse::Smooth,
            CommonColouring::Unknown => SharedResponse::Unknown,
        };
        let (count, elevations) = (responses.magnitudes.nrows(), self.elevations.as_deref());
        let elevations = elevations.map(|all| angles(all, count)).transpose()?.unwrap_or_default();
        let direct = self.direct.as_ref().map(|direct| direct.direct(count)).transpose()?;
        let array = self.array.as_ref().map(|array| array.array(count)).transpose()?;
        Ok(Device { angles: angles(&self.angles, count)?, elevations, responses, colouring, direct, array })
    }
}

pub fn angles(angles: &[f64], directions: usize) -> Result<Vec<f32>> {
    require(angles.len() == directions, &format!("has {directions} directions, but {} angles", angles.len()))?;
    require(
        (2..=MOST_DIRECTIONS).contains(&directions),
        &format!("has {directions} direction(s), outside the limits of 2 to {MOST_DIRECTIONS}"),
    )?;
    singles(angles)
}

/// The indices of each height's directions, lowest first.
#[napi(catch_unwind)]
pub fn rings(elevations: Vec<f64>) -> Result<Vec<Vec<u32>>> {
    let rings = device::rings(&singles(&elevations)?);
    Ok(rings.into_iter().map(|ring| ring.into_iter().map(|index| index as u32).collect()).collect())
}

/// Hertz.
#[napi(object)]
#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub fn of(band: Band) -> Self {
        Self { low: band.low.into(), high: band.high.into() }
    }

    pub fn band(self) -> Band {
        Band { low: self.low as f32, high: self.high as f32 }
    }
}

pub fn singles(values: &[f64]) -> Result<Vec<f32>> {
    require(values.iter().all(|value| value.abs() < 1e9), "holds an angle or a frequency that is not a usable number")?;
    Ok(values.iter().map(|&value| value as f32).collect())
}

pub fn doubles(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| value.into()).collect()
}
