//! Sound from one microphone or several.

use kernels::wide;

/// Channels × samples. There is at least one channel, and all are equally long.
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    channels: Vec<Vec<f32>>,
    pub sample_rate: u32,
}

#[inline(always)]
fn gather(frames: std::slice::ChunksExact<f32>, index: usize, channel: &mut [f32]) {
    channel.iter_mut().zip(frames).for_each(|(sample, frame)| *sample = frame[index]);
}

impl Audio {
    pub fn mono(samples: Vec<f32>, sample_rate: u32) -> Self {
        Self { channels: vec![samples], sample_rate }
    }

    pub fn new(channels: Vec<Vec<f32>>, sample_rate: u32) -> Self {
        assert!(
            channels.iter().all(|channel| channel.len() == channels[0].len()) && !channels.is_empty(),
            "even channels"
        );
        Self { channels, sample_rate }
    }

    /// From frames of `count` samples each. A last frame that is incomplete is dropped.
    pub fn interleaved(samples: Vec<f32>, count: usize, sample_rate: u32) -> Self {
        if count <= 1 {
            return Self::mono(samples, sample_rate);
        }
        let mut channels = vec![vec![0.0; samples.len() / count]; count];
        // A stride that the compiler knows is vectorized.
        wide!(for (index, channel) in channels.iter_mut().enumerate() {
            match count {
                2 => gather(samples.chunks_exact(2), index, channel),
                4 => gather(samples.chunks_exact(4), index, channel),
                8 => gather(samples.chunks_exact(8), index, channel),
                _ => gather(samples.chunks_exact(count), index, channel),
            }
        });
        Self { channels, sample_rate }
    }

    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn into_channels(self) -> Vec<Vec<f32>> {
        self.channels
    }

    /// The listed channels, in that order. None may be listed twice.
    pub fn only(mut self, chosen: &[usize]) -> Self {
        Self { channels: chosen.iter().map(|&channel| std::mem::take(&mut self.channels[channel])).collect(), ..self }
    }

    /// Makes room for so many frames. False if there is none.
    pub fn reserve(&mut self, frames: usize) -> bool {
        self.channels.iter_mut().all(|channel| channel.try_reserve_exact(frames).is_ok())
    }

    pub fn append(&mut self, more: &Self) {
        self.channels.iter_mut().zip(&more.channels).for_each(|(channel, more)| channel.extend_from_slice(more));
    }

    pub fn into_interleaved(self) -> Vec<f32> {
        match self.channels.len() {
            1 => self.into_channel(0),
            count => {
                let mut samples = vec![0.0; count * self.frames()];
                for (index, channel) in self.channels.iter().enumerate() {
                    samples.chunks_exact_mut(count).zip(channel).for_each(|(frame, &sample)| frame[index] = sample);
                }
                samples
            }
        }
    }

    pub fn into_channel(mut self, index: usize) -> Vec<f32> {
        self.channels.swap_remove(index)
    }
}
