//! Settings from JavaScript, checked against what the crates can take.

use crate::arrays::Range;
use crate::job::require;
use dictionary::Analysis;
use dsp::{Stft, Window};
use localize::{Count, ExternalSolver, PenalizedSettings, Signal};
use napi::Result;
use napi_derive::napi;
use nmf::{Beta, Penalty};

const MOST_SOURCES: u32 = 8;

#[napi(string_enum = "lowercase")]
pub enum WindowName {
    Hann,
    Hamming,
    Blackman,
    Boxcar,
}

#[napi(object)]
pub struct Transform {
    pub sample_rate: u32,
    pub n_fft: u32,
    pub hop_length: u32,
    pub win_length: u32,
    #[napi(ts_type = "`${WindowName}`")]
    pub window: WindowName,
    pub band: Range,
}

impl Transform {
    pub fn analysis(&self) -> Result<Analysis> {
        require((16..=1 << 16).contains(&self.n_fft), "nFft must be from 16 to 65536")?;
        require(
            (2..=self.n_fft).contains(&self.win_length) && (1..=self.win_length).contains(&self.hop_length),
            "hopLength ≤ winLength ≤ nFft must hold",
        )?;
        let window = match self.window {
            WindowName::Hann => Window::Hann,
            WindowName::Hamming => Window::Hamming,
            WindowName::Blackman => Window::Blackman,
            WindowName::Boxcar => Window::Boxcar,
        };
        let stft = Stft::new(window.samples(self.win_length as usize), self.n_fft as usize, self.hop_length as usize);
        let analysis = Analysis { stft, sample_rate: rate(self.sample_rate)?, band: self.band.band() };
        require(analysis.bins().len() > 1, "freqMin to freqMax holds fewer than two bins of the STFT")?;
        Ok(analysis)
    }
}

pub fn check_spectrogram(name: &str, stft: &Stft, samples: usize) -> Result<()> {
    stft.check_size(samples).map_err(crate::job::about(name))
}

pub fn rate(sample_rate: u32) -> Result<u32> {
    formats::audio::check_format(sample_rate, 1).map(|()| sample_rate).map_err(crate::job::about("The audio"))
}

pub fn beta(beta: f64) -> Result<Beta> {
    require((0.0..=2.0).contains(&beta), "beta must be from 0 to 2").map(|()| Beta(beta as f32))
}

pub fn weight(value: f64) -> Result<f32> {
    require((0.0..=1e30).contains(&value), "a weight, a floor or a tolerance must be a number from 0")
        .map(|()| value as f32)
}

pub fn count(sources: u32, auto: bool) -> Result<Count> {
    require((1..=MOST_SOURCES).contains(&sources), "sources must be from 1 to 8")?;
    Ok(if auto { Count::UpTo(sources as usize) } else { Count::Exactly(sources as usize) })
}

pub fn signal(steady: bool) -> Signal {
    if steady { Signal::Noise } else { Signal::Speech }
}

#[napi(object)]
pub struct Penalties {
    pub beta: f64,
    pub lambda_group: f64,
    pub gamma_sparse: f64,
    pub max_iter: u32,
    pub tolerance: f64,
    pub epsilon: f64,
    pub normalize_blocks: bool,
    pub transfer_epsilon: f64,
    pub reconstruction_epsilon: f64,
    pub gradient_clip_max: f64,
    pub extrapolate: bool,
}

impl Penalties {
    pub fn settings(&self, analysis: Analysis, external_solver: Option<ExternalSolver>) -> Result<PenalizedSettings> {
        let penalty = Penalty {
            beta: beta(self.beta)?,
            lambda_group: weight(self.lambda_group)?,
            gamma_sparse: weight(self.gamma_sparse)?,
            epsilon: weight(self.epsilon)?,
            model_floor: weight(self.reconstruction_epsilon)?,
            ratio_cap: weight(self.gradient_clip_max)?,
            iterations: self.max_iter as usize,
            tolerance: weight(self.tolerance)?,
            extrapolate: self.extrapolate,
        };
        let Analysis { stft, sample_rate, band } = analysis;
        Ok(PenalizedSettings {
            stft,
            sample_rate,
            band,
            penalty,
            transfer_floor: weight(self.transfer_epsilon)?,
            normalize_blocks: self.normalize_blocks,
            external_solver,
        })
    }
}
