//! An estimate of speech against its clean reference.

use crate::checks::require_memory;
use crate::input::Input;
use crate::models::Models;
use formats::audio::Notes;
use support::{About, Progress, Result, require};

/// What [`score`] gives. Ratios and distances are in dB.
pub struct Scores {
    pub si_sdr: f64,
    pub snr: f64,
    pub segmental_snr: f64,
    /// `None` if there is too little speech.
    pub stoi: Option<f64>,
    pub estoi: Option<f64>,
    pub log_spectral_distance: f64,
    /// The estimate's integrated loudness.
    pub lufs: Option<f64>,
    /// Samples by which the estimate is late, if it plainly is.
    pub lag: Option<f64>,
    pub sample_rate: u32,
    /// Of the reference, then of the estimate.
    pub readings: Vec<Notes>,
}

/// The two must have the same rate and length.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let progress = engine::Progress::default();
/// let voice = models.voices()?.swap_remove(0);
/// let fainter: Vec<f32> = voice.iter().map(|sample| 0.9 * sample).collect();
/// let [reference, estimate] = [voice, fainter].map(|samples| engine::Input::from_samples(samples, 1, 16_000));
/// let scores = engine::score(&reference, &estimate, &models, &progress)?;
/// assert!((scores.snr - 20.0).abs() < 0.01 && scores.stoi.unwrap() > 0.999);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn score(reference: &Input, estimate: &Input, models: &Models, progress: &Progress) -> Result<Scores> {
    let ((clean, clean_notes), (output, output_notes)) =
        (reference.watched(progress).read(models)?, estimate.watched(progress).read(models)?);
    let (name, other, rate, found) = (&estimate.name, &reference.name, clean.sample_rate, output.sample_rate);
    let (clean, output) = (clean.into_channel(0), output.into_channel(0));
    require(found == rate, format!("{name} is sampled at {found} Hz, but {other} at {rate} Hz"))?;
    require(
        clean.len() == output.len(),
        format!("{name} has a length of {} samples, but {other} has {}", output.len(), clean.len()),
    )?;
    require(
        clean.iter().any(|&sample| sample != clean[0]),
        format!("{other} is silent, so nothing can be scored against it"),
    )?;
    require(clean.len() >= rate as usize / 20, format!("{other} is too short to score: 0.05 s are needed"))?;
    require_memory((clean.len() as u64 * measures::WORKING_BYTES as u64 * 16_000 / u64::from(rate)) as usize)
        .about(name)?;
    let mut loudness = measures::LoudnessMeter::new(rate, 1);
    loudness.push(&output);
    let scores = Scores {
        si_sdr: progress.check().map(|()| measures::si_sdr(&clean, &output))?,
        snr: measures::snr(&clean, &output),
        segmental_snr: progress.check().map(|()| measures::segmental_snr(&clean, &output, rate))?,
        stoi: None,
        estoi: None,
        log_spectral_distance: progress.check().map(|()| measures::log_spectral_distance(&clean, &output, rate))?,
        lufs: loudness.lufs(),
        lag: measures::lag(&clean, &output, rate).map(|lag| lag as f64),
        sample_rate: rate,
        readings: vec![clean_notes, output_notes],
    };
    let intelligibility = measures::intelligibility(clean, output, rate, || progress.check().is_ok());
    progress.check()?;
    let (stoi, estoi) = intelligibility.map(|found| (found.stoi, found.estoi)).unzip();
    Ok(Scores { stoi, estoi, ..scores })
}
