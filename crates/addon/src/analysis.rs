//! Views and measures of stored spectra. Errors continue a sentence that starts with the spectra's name.

use crate::arrays::{Columns, Matrix, Range, doubles};
use crate::job::{Job, Promised, require};
use crate::settings::Transform;
use device::analysis::{self, Normalization};
use dsp::Spectra;
use napi::Result;
use napi_derive::napi;

/// Throws if the spectra are unusable.
#[napi(catch_unwind)]
pub fn check_spectra(spectra: Columns) -> Result<()> {
    spectra.spectra().map(drop)
}

#[napi(catch_unwind)]
pub fn is_relative(responses: Columns) -> Result<bool> {
    Ok(analysis::is_relative(&responses.spectra()?))
}

#[napi(catch_unwind)]
pub fn useful_band(responses: Columns) -> Result<Range> {
    Ok(Range::of(device::useful_band(&responses.spectra()?)))
}

#[napi(catch_unwind)]
pub fn limit_band(spectra: Columns, band: Range) -> Result<Columns> {
    let limited = spectra.spectra()?.limited(band.band());
    require(limited.freqs.len() > 1, "has fewer than two bins from freqMin to freqMax")?;
    Ok(Columns::of(&limited))
}

/// The spectra as that STFT would measure them, over the band that both have.
#[napi(catch_unwind)]
pub fn regrid(spectra: Columns, transform: Transform) -> Result<Columns> {
    let (spectra, mut analysis) = (spectra.spectra()?, transform.analysis()?);
    analysis.band = analysis.band.within(spectra.band());
    let freqs = analysis.freqs();
    require(freqs.len() > 1, "has fewer than two bins from freqMin to freqMax")?;
    require(
        freqs.len() * spectra.magnitudes.nrows() <= formats::limits::STORED_NUMBERS,
        "would be too large on that grid",
    )?;
    let magnitudes = spectra.power_at(&freqs, transform.sample_rate as f32 / transform.win_length as f32).sqrt();
    Ok(Columns::of(&Spectra { freqs, magnitudes }))
}

#[napi(string_enum = "camelCase")]
pub enum Scaling {
    Global,
    PerFrequency,
    Mean,
    Reference,
}

#[napi(catch_unwind)]
pub fn normalize(
    responses: Columns,
    #[napi(ts_arg_type = "`${Scaling}`")] scaling: Scaling,
    reference: u32,
) -> Result<Matrix> {
    let responses = responses.spectra()?;
    require((reference as usize) < responses.magnitudes.nrows(), "has no such direction")?;
    let how = match scaling {
        Scaling::Global => Normalization::Global,
        Scaling::PerFrequency => Normalization::PerFrequency,
        Scaling::Mean => Normalization::Mean,
        Scaling::Reference => Normalization::Reference(reference as usize),
    };
    Ok(Matrix::of(&analysis::normalize(&responses, how).t()))
}

#[napi(catch_unwind)]
pub fn stretch_contrast(responses: Columns, factor: f64) -> Result<Matrix> {
    require(factor > 0.0 && factor <= 100.0, "can have its contrast stretched only by a factor above 0 and up to 100")?;
    Ok(Matrix::of(&analysis::stretch_contrast(&responses.spectra()?, factor as f32).t()))
}

fn directions(responses: &Columns) -> Result<Spectra> {
    let responses = responses.spectra()?;
    require((2..=crate::arrays::MOST_DIRECTIONS).contains(&responses.magnitudes.nrows()), "needs 2 to 3600 directions")
        .map(|()| responses)
}

#[napi(object)]
pub struct Separation {
    pub correlations: Matrix,
    pub mean_correlation: f64,
    pub max_correlation: f64,
    pub condition_number: f64,
    pub range_per_frequency: Vec<f64>,
}

#[napi(ts_return_type = "Promise<Separation>", catch_unwind)]
pub fn separability(job: &Job, responses: Columns) -> Result<Promised<Separation>> {
    let responses = directions(&responses)?;
    Ok(job.run(move |_| {
        let found = analysis::separability(&responses);
        Ok(Separation {
            correlations: Matrix::of(&found.correlations),
            mean_correlation: found.mean_correlation.into(),
            max_correlation: found.max_correlation.into(),
            condition_number: found.condition_number,
            range_per_frequency: doubles(&found.ranges),
        })
    }))
}

#[napi(object)]
pub struct Subset {
    pub directions: Vec<u32>,
    pub closest_pair: f64,
}

#[napi(ts_return_type = "Promise<Subset>", catch_unwind)]
pub fn best_subset(job: &Job, responses: Columns, count: u32) -> Result<Promised<Subset>> {
    let responses = directions(&responses)?;
    let total = responses.magnitudes.nrows();
    require((2..=total).contains(&(count as usize)), &format!("has {total} directions, so a subset has 2 to {total}"))?;
    Ok(job.run(move |_| {
        let (directions, closest) = analysis::best_subset(&responses, count as usize);
        Ok(Subset {
            directions: directions.into_iter().map(|direction| direction as u32).collect(),
            closest_pair: closest.into(),
        })
    }))
}
