//! Speech with less of its room.

use crate::checks::{channels_of, check_rate};
use support::{Progress, Result, require};

/// Removes reverberation that is later than 50 ms from each channel, and leaves dry speech as it is. It goes before a
/// [`crate::Denoiser`] or an [`crate::ArrayDenoiser`].
///
/// ```
/// let hiss = dsp::white_noise(32_000, &mut fastrand::Rng::with_seed(0));
/// let mut dereverberator = engine::Dereverberator::new(2, 16_000, true)?;
/// assert_eq!(dereverberator.push(&hiss, false, &engine::Progress::default())?, hiss);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Dereverberator {
    inner: enhance::Dereverberator,
    channels: usize,
    sample_rate: u32,
}

impl Dereverberator {
    /// A live stream is not delayed, and it takes some seconds to learn a room from it. A recording is up to 12 s late.
    pub fn new(channels: usize, sample_rate: u32, is_live: bool) -> Result<Self> {
        let most = formats::limits::CHANNELS;
        require((1..=most).contains(&channels), format!("Dereverberation takes 1 to {most} channels, not {channels}"))?;
        Ok(Self {
            inner: enhance::Dereverberator::new(channels, check_rate(sample_rate)?, is_live),
            channels,
            sample_rate,
        })
    }

    /// More of the channels. `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<f32>> {
        let cleaned = self.inner.push(&channels_of(samples, self.channels)?, last, progress)?;
        Ok(dsp::Audio::new(cleaned, self.sample_rate).into_interleaved())
    }
}
