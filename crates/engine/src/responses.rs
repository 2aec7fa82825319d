//! A device's impulse responses, from a SOFA file, from audio files or from a geometry.

use crate::calibration::MicrophoneArray;
use crate::checks::{angles_of, as_columns, check_rate};
use crate::input::Input;
use crate::models::Models;
use ndarray::Array2;
use support::{Result, require};

/// Impulse responses with their directions.
///
/// ```
/// use engine::{ImpulseResponses, Input, MicrophoneArray};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
///
/// let pair = MicrophoneArray { positions: Some(vec![[-0.1, 0.0, 0.0], [0.1, 0.0, 0.0]]), ..Default::default() };
/// assert_eq!(ImpulseResponses::of_geometry(&pair, &[0.0, 45.0, 90.0], 16_000)?.taps.ncols(), 3 * 2);
///
/// let clicks = [vec![1.0], vec![0.0, 1.0]].map(|taps| Input::from_samples(taps, 1, 16_000));
/// assert_eq!(ImpulseResponses::stack(&clicks, 16_000, &models)?, ndarray::array![[1.0, 0.0], [0.0, 1.0]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ImpulseResponses {
    pub angles: Vec<f64>,
    /// One for each angle, if a range of them was asked for.
    pub elevations: Option<Vec<f64>>,
    pub sample_rate: u32,
    /// Taps × (directions × channels).
    pub taps: Array2<f32>,
    pub channels: usize,
    /// Degrees by which a ring that was taken for level strays from that.
    pub tilt: Option<f64>,
}

impl ImpulseResponses {
    /// The directions within a range of `elevations`, or else the level ring; of one `receiver`, or else of all.
    /// Errors continue a sentence that starts with the file's name.
    ///
    /// ```
    /// let sofa = formats::Source::of(std::fs::read("../../__test__/fixtures/sofa/tilted.sofa")?.into());
    /// let responses = engine::ImpulseResponses::from_sofa(&sofa, Some(0), None)?;
    /// assert_eq!(responses.taps.ncols(), responses.angles.len());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "sofa")]
    pub fn from_sofa(
        source: &formats::Source,
        receiver: Option<usize>,
        elevations: Option<(f64, f64)>,
    ) -> Result<Self> {
        let found = formats::sofa::read_directions(source, receiver, elevations)
            .map_err(|error| support::Error::Unusable(error.to_string()))?;
        let asked = elevations
            .map_or("in the horizontal plane".into(), |(low, high)| format!("at elevations from {low}° to {high}°"));
        let (lowest, highest) = found.span;
        require(
            found.angles.len() > 1,
            format!("has fewer than two directions {asked}; its own run from {lowest:.1}° to {highest:.1}°"),
        )?;
        let channels = if receiver.is_some() { 1 } else { found.receivers };
        let rows = Array2::from_shape_vec((found.angles.len() * channels, found.taps), found.responses);
        Ok(Self {
            angles: found.angles,
            elevations: elevations.and(Some(found.elevations)),
            sample_rate: found.sample_rate,
            taps: kernels::transposed(&rows.expect("a response for each direction and receiver")),
            channels,
            tilt: found.tilt,
        })
    }

    /// Of bare microphones in free field, for talkers at elevation 0. Errors continue a sentence about the geometry.
    pub fn of_geometry(array: &MicrophoneArray, angles: &[f64], sample_rate: u32) -> Result<Self> {
        let responses = array.geometry()?.responses(&angles_of(angles, angles.len())?, check_rate(sample_rate)?);
        let (taps, channels) = (as_columns(&responses), responses.dim().1);
        Ok(Self { angles: angles.to_vec(), elevations: None, sample_rate, taps, channels, tilt: None })
    }

    /// Taps × (inputs × chosen channels) at `sample_rate`, padded with zeros to the longest.
    pub fn stack(inputs: &[Input], sample_rate: u32, models: &Models) -> Result<Array2<f32>> {
        check_rate(sample_rate)?;
        let mut columns: Vec<Vec<f32>> = Vec::new();
        for input in inputs {
            let (audio, _) = input.read(models)?;
            columns.extend(audio.channels().iter().map(|taps| dsp::resample(taps, audio.sample_rate, sample_rate)));
        }
        let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
        require(rows * columns.len() <= formats::limits::STORED_NUMBERS, "The impulse responses are too long")?;
        Ok(Array2::from_shape_fn((rows, columns.len()), |(row, column)| {
            columns[column].get(row).copied().unwrap_or(0.0)
        }))
    }
}
