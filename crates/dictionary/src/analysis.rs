//! The STFT and the band that a dictionary is learned on.

use dsp::{Band, Stft};

#[derive(Clone)]
pub struct Analysis {
    pub stft: Stft,
    pub sample_rate: u32,
    pub band: Band,
}

impl Analysis {
    pub fn bins(&self) -> std::ops::Range<usize> {
        self.band.bins(&self.stft.frequencies(self.sample_rate))
    }

    pub fn freqs(&self) -> Vec<f32> {
        self.stft.frequencies(self.sample_rate)[self.bins()].to_vec()
    }
}
