//! Signal measures.

use crate::input::{AudioSource, Channel, Input, Reading, require_memory};
use crate::job::{Job, Promised, failure, require};
use napi::Result;
use napi_derive::napi;

#[napi(object)]
pub struct Scored {
    pub si_sdr: f64,
    pub snr: f64,
    pub segmental_snr: f64,
    pub stoi: Option<f64>,
    pub estoi: Option<f64>,
    pub log_spectral_distance: f64,
    pub lufs: Option<f64>,
    /// Samples by which the estimate is late, if it plainly is.
    pub lag: Option<f64>,
    pub sample_rate: u32,
    /// Of the reference, then of the estimate.
    pub readings: Vec<Reading>,
}

fn loudness(audio: &Channel) -> Option<f64> {
    let mut meter = measures::LoudnessMeter::new(audio.sample_rate);
    meter.push(&audio.samples);
    meter.lufs()
}

#[napi(ts_return_type = "Promise<Scored>", catch_unwind)]
pub fn score(job: &Job, reference: AudioSource, estimate: AudioSource) -> Promised<Scored> {
    let (reference, estimate) = (Input::from(reference), Input::from(estimate));
    job.run(move |progress| -> Result<Scored> {
        let (clean, heard, names) = (reference.audio()?, estimate.audio()?, (&estimate.name, &reference.name));
        let (x, y, rate) = (clean.samples.as_slice(), heard.samples.as_slice(), clean.sample_rate);
        require(
            heard.sample_rate == rate,
            &format!("{} is sampled at {} Hz, but {} at {rate} Hz", names.0, heard.sample_rate, names.1),
        )?;
        require(
            x.len() == y.len(),
            &format!("{} has a length of {} samples, but {} has {}", names.0, y.len(), names.1, x.len()),
        )?;
        require(
            x.iter().any(|&sample| sample != x[0]),
            &format!("{} is silent, so nothing can be scored against it", names.1),
        )?;
        require(x.len() >= rate as usize / 20, &format!("{} is too short to score: 0.05 s are needed", names.1))?;
        require_memory(names.0, x.len() * measures::WORKING_BYTES * 16_000 / rate as usize)?;
        let step = |measure: &dyn Fn() -> f64| progress.check().map(|()| measure()).map_err(failure);
        let scored = Scored {
            si_sdr: step(&|| measures::si_sdr(x, y))?,
            snr: measures::snr(x, y),
            segmental_snr: step(&|| measures::segmental_snr(x, y, rate))?,
            stoi: None,
            estoi: None,
            log_spectral_distance: step(&|| measures::log_spectral_distance(x, y, rate))?,
            lufs: loudness(&heard),
            lag: measures::lag(x, y, rate).map(|lag| lag as f64),
            sample_rate: rate,
            readings: vec![clean.reading, heard.reading],
        };
        let found = measures::intelligibility(clean.samples, heard.samples, rate, || progress.check().is_ok());
        progress.check().map_err(failure)?;
        Ok(Scored { stoi: found.as_ref().map(|found| found.stoi), estoi: found.map(|found| found.estoi), ..scored })
    })
}
