//! Sound from one microphone or several.

/// Channels × samples. There is at least one channel, and all are equally long.
#[derive(Clone, Debug, PartialEq)]
pub struct Audio {
    channels: Vec<Vec<f32>>,
    pub sample_rate: u32,
}

impl Audio {
    pub fn mono(samples: Vec<f32>, sample_rate: u32) -> Self {
        Self { channels: vec![samples], sample_rate }
    }

    /// From frames of `count` samples each. A last frame that is incomplete is dropped.
    pub fn interleaved(samples: Vec<f32>, count: usize, sample_rate: u32) -> Self {
        if count <= 1 {
            return Self::mono(samples, sample_rate);
        }
        let channel = |index: usize| samples.chunks_exact(count).map(|frame| frame[index]).collect();
        Self { channels: (0..count).map(channel).collect(), sample_rate }
    }

    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn into_channel(mut self, index: usize) -> Vec<f32> {
        self.channels.swap_remove(index)
    }
}
