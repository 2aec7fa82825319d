//! Signal measures.

use crate::input::{AudioSource, Channel, Input, Reading};
use crate::job::{Job, Promised, require};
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
    job.run(move |_| -> Result<Scored> {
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
        let intelligibility = measures::intelligibility(x, y, rate);
        Ok(Scored {
            si_sdr: measures::si_sdr(x, y),
            snr: measures::snr(x, y),
            segmental_snr: measures::segmental_snr(x, y, rate),
            stoi: intelligibility.as_ref().map(|found| found.stoi),
            estoi: intelligibility.map(|found| found.estoi),
            log_spectral_distance: measures::log_spectral_distance(x, y, rate),
            lufs: loudness(&heard),
            readings: vec![clean.reading, heard.reading],
        })
    })
}
