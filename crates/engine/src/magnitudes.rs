//! Magnitude spectra as files hold them, and the views and measures of them.

use crate::checks::{MOST_DIRECTIONS, check_magnitudes, singles};
use crate::settings::Transform;
use device::analysis::{self, Normalization, Separability};
use dsp::{Band, Spectra};
use kernels::transposed;
use ndarray::{Array2, ArrayRef2};
use support::{Result, require};

const TOO_NARROW: &str = "has fewer than two bins from freqMin to freqMax";

/// A device's responses, a dictionary's atoms, or a spectrogram. Its errors continue a sentence that starts with its name.
///
/// ```
/// use device::analysis::Normalization;
/// use engine::{Band, Magnitudes};
/// use ndarray::array;
///
/// let responses = Magnitudes { freqs: vec![500.0, 1000.0, 2000.0], values: array![[3.0, 1.0], [1.0, 3.0], [2.0, 2.0]] };
/// assert!(responses.is_relative()?); // The mean of the two directions is flat.
/// let low = responses.limited(Band { low: 0.0, high: 1500.0 })?;
/// assert_eq!(low.freqs, [500.0, 1000.0]);
/// assert_eq!(low.normalized(Normalization::Global)?[(0, 0)], 1.0);
/// assert!((low.separability()?.condition_number - 2.0).abs() < 1e-5);
/// assert_eq!(low.best_subset(2)?.0, [0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Magnitudes {
    /// Hertz, rising: one for each row.
    pub freqs: Vec<f64>,
    /// Bins × directions, atoms or frames.
    pub values: Array2<f32>,
}

/// The checked frequencies of `values`.
pub(crate) fn check_spectra(freqs: &[f64], values: &ArrayRef2<f32>) -> Result<Vec<f32>> {
    let freqs = singles(freqs)?;
    check_magnitudes(values)?;
    require(freqs.len() == values.nrows(), format!("has {} frequencies for {} rows", freqs.len(), values.nrows()))?;
    require(
        freqs.len() > 1 && freqs[0] >= 0.0 && freqs.is_sorted_by(|a, b| a < b),
        "needs two or more frequencies that rise from 0 or above",
    )?;
    Ok(freqs)
}

/// Checked, and with a row for each direction or atom, as the solvers take them.
pub(crate) fn spectra_of(freqs: &[f64], values: &ArrayRef2<f32>) -> Result<Spectra> {
    Ok(Spectra { freqs: check_spectra(freqs, values)?, magnitudes: transposed(values) })
}

impl Magnitudes {
    pub(crate) fn of(spectra: &Spectra) -> Self {
        Self {
            freqs: spectra.freqs.iter().map(|&hertz| hertz.into()).collect(),
            values: transposed(&spectra.magnitudes),
        }
    }

    pub(crate) fn spectra(&self) -> Result<Spectra> {
        spectra_of(&self.freqs, &self.values)
    }

    /// Whether the responses were divided by one of them, or by their mean.
    pub fn is_relative(&self) -> Result<bool> {
        Ok(analysis::is_relative(&self.spectra()?))
    }

    /// The band that holds nine tenths of the differences between directions.
    pub fn useful_band(&self) -> Result<Band> {
        Ok(device::useful_band(&self.spectra()?))
    }

    /// The rows within `band`.
    pub fn limited(&self, band: Band) -> Result<Self> {
        let limited = self.spectra()?.limited(band);
        require(limited.freqs.len() > 1, TOO_NARROW).map(|()| Self::of(&limited))
    }

    /// As that STFT would measure them, over the band that both have.
    pub fn on_grid_of(&self, transform: &Transform) -> Result<Self> {
        let (spectra, mut analysis) = (self.spectra()?, transform.analysis()?);
        analysis.band = analysis.band.within(spectra.band());
        let freqs = analysis.freqs();
        require(freqs.len() > 1, TOO_NARROW)?;
        require(
            freqs.len() * self.values.ncols() <= formats::limits::STORED_NUMBERS,
            "would be too large on that grid",
        )?;
        let magnitudes = spectra.power_at(&freqs, transform.sample_rate as f32 / transform.win_length as f32).sqrt();
        Ok(Self::of(&Spectra { freqs, magnitudes }))
    }

    /// Bins × directions.
    pub fn normalized(&self, how: Normalization) -> Result<Array2<f32>> {
        let is_missing = matches!(how, Normalization::Reference(direction) if direction >= self.values.ncols());
        require(!is_missing, "has no such direction")?;
        Ok(transposed(&analysis::normalize(&self.spectra()?, how)))
    }

    /// Bins × directions, with each direction's difference in dB from the mean one multiplied by `factor`.
    pub fn with_contrast(&self, factor: f32) -> Result<Array2<f32>> {
        require(
            factor > 0.0 && factor <= 100.0,
            "can have its contrast stretched only by a factor above 0 and up to 100",
        )?;
        Ok(transposed(&analysis::stretch_contrast(&self.spectra()?, factor)))
    }

    fn directions(&self) -> Result<Spectra> {
        require(
            (2..=MOST_DIRECTIONS).contains(&self.values.ncols()),
            format!("needs 2 to {MOST_DIRECTIONS} directions"),
        )?;
        self.spectra()
    }

    /// How alike the directions are.
    pub fn separability(&self) -> Result<Separability> {
        Ok(analysis::separability(&self.directions()?))
    }

    /// The columns of `count` directions that differ most, and the distance of their closest pair in dB.
    pub fn best_subset(&self, count: usize) -> Result<(Vec<usize>, f32)> {
        let (responses, total) = (self.directions()?, self.values.ncols());
        require((2..=total).contains(&count), format!("has {total} directions, so a subset has 2 to {total}"))?;
        Ok(analysis::best_subset(&responses, count))
    }
}
