//! Views and measures of stored spectra. Errors continue a sentence that starts with the spectra's name.

use crate::convert::{Columns, Matrix, Range, ToJs, ToRust, objects, plain};
use crate::failure::Result;
use crate::job::{Job, Promise};
use crate::settings::Transform;
use device::analysis::Normalization;
use engine::Magnitudes;
use napi_derive::napi;

#[napi(catch_unwind)]
pub fn is_relative(responses: Columns) -> Result<bool> {
    Ok(Magnitudes::is_relative(&responses.to_rust()?)?)
}

#[napi(catch_unwind)]
pub fn useful_band(responses: Columns) -> Result<Range> {
    Ok(Magnitudes::useful_band(&responses.to_rust()?)?.to_js())
}

#[napi(catch_unwind)]
pub fn regrid(spectra: Columns, transform: Transform) -> Result<Columns> {
    Ok(Magnitudes::on_grid_of(&spectra.to_rust()?, &transform.to_rust()?)?.to_js())
}

/// `how` is `global`, `perFrequency`, `mean`, or `reference` for that direction.
#[napi(catch_unwind)]
pub fn normalize(responses: Columns, how: String, reference: u32) -> Result<Matrix> {
    let how = match how.as_str() {
        "global" => Normalization::Global,
        "perFrequency" => Normalization::PerFrequency,
        "mean" => Normalization::Mean,
        "reference" => Normalization::Reference(reference as usize),
        _ => support::unusable("cannot be normalized in that way")?,
    };
    Ok(Magnitudes::normalized(&responses.to_rust()?, how)?.to_js())
}

#[napi(catch_unwind)]
pub fn stretch_contrast(responses: Columns, factor: f64) -> Result<Matrix> {
    Ok(Magnitudes::with_contrast(&responses.to_rust()?, factor as f32)?.to_js())
}

objects! {
    to_js: Separation = device::analysis::Separability => {
        pub correlations: Matrix,
        pub mean_correlation: f64,
        pub max_correlation: f64,
        pub condition_number: f64,
        pub range_per_frequency: Vec<f64>,
    }
}

#[napi(catch_unwind)]
pub fn separability(job: &Job, responses: Columns) -> Result<Promise<Separation>> {
    let responses: Magnitudes = responses.to_rust()?;
    Ok(job.run(move |_, _| responses.separability()))
}

plain! { to_js: (Vec<usize>, f32) => (Vec<u32>, f64) = |(all, closest)| (all.to_js(), closest.into()); }

/// The directions, and the distance of their closest pair in dB.
#[napi(catch_unwind)]
pub fn best_subset(job: &Job, responses: Columns, count: u32) -> Result<Promise<(Vec<u32>, f64)>> {
    let responses: Magnitudes = responses.to_rust()?;
    Ok(job.run(move |_, _| responses.best_subset(count as usize)))
}
