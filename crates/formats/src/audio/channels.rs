//! Which channel to use. Channels are never averaged: the mean of two microphones is a new filter.

use crate::error::{Result, refuse};

/// A channel this far (40 dB) under the loudest is dead.
const DEAD: f64 = 1e-4;
/// Channels that differ by less than this share (-50 dB) are one signal, up to dither.
const SAME: f64 = 1e-5;

#[derive(Clone, Copy, Default)]
struct Sums {
    plain: f64,
    squares: f64,
    /// Squared differences from the loudest channel so far.
    apart: f64,
}

pub(super) struct Survey {
    channels: Vec<Sums>,
    frames: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub channel: usize,
    /// Whether another channel holds a different live signal.
    pub ambiguous: bool,
}

impl Choice {
    /// The choice where there is nothing to find out.
    pub fn given(asked: Option<usize>, channels: usize) -> Result<Option<Self>> {
        match asked {
            Some(channel) if channel >= channels => {
                refuse(format!("has {channels} channel(s), counted from 0, so there is no channel {channel}"))
            }
            Some(channel) => Ok(Some(Self { channel, ambiguous: false })),
            None => Ok((channels == 1).then_some(Self { channel: 0, ambiguous: false })),
        }
    }

    pub fn pick(self, interleaved: Vec<f32>, channels: usize) -> Vec<f32> {
        if channels == 1 { interleaved } else { interleaved.into_iter().skip(self.channel).step_by(channels).collect() }
    }
}

impl Survey {
    pub fn new(channels: usize) -> Self {
        Self { channels: vec![Sums::default(); channels], frames: 0.0 }
    }

    pub fn add(&mut self, interleaved: &[f32]) {
        let count = self.channels.len();
        self.frames += (interleaved.len() / count) as f64;
        for (channel, sums) in self.channels.iter_mut().enumerate() {
            for frame in interleaved.chunks_exact(count) {
                sums.plain += f64::from(frame[channel]);
                sums.squares += f64::from(frame[channel]).powi(2);
            }
        }
        let loudest = (0..count).max_by(|&a, &b| self.power(a).total_cmp(&self.power(b))).unwrap_or(0);
        for (channel, sums) in self.channels.iter_mut().enumerate() {
            sums.apart += interleaved
                .chunks_exact(count)
                .map(|frame| f64::from(frame[channel] - frame[loudest]).powi(2))
                .sum::<f64>();
        }
    }

    fn power(&self, channel: usize) -> f64 {
        let Sums { plain, squares, .. } = self.channels[channel];
        (squares - plain * plain / self.frames.max(1.0) - 1e-12 * squares).max(0.0)
    }

    /// The first live channel; `None` while all are silent.
    pub fn choice(&self) -> Option<Choice> {
        let loudest = (0..self.channels.len()).map(|channel| self.power(channel)).fold(0.0, f64::max);
        let live: Vec<usize> =
            (0..self.channels.len()).filter(|&channel| self.power(channel) > DEAD * loudest).collect();
        let ambiguous = live.len() > 1 && live.iter().any(|&channel| self.channels[channel].apart > SAME * loudest);
        live.first().map(|&channel| Choice { channel, ambiguous })
    }
}
