//! Removes late reverberation by weighted prediction error (Nakatani et al., "Speech dereverberation based on
//! variance-normalized delayed linear prediction", 2010; Yoshioka and Nakatani, 2012, for several channels).
//!
//! Each bin is predicted from the frames that ended before it began, and the prediction is subtracted. The settings
//! were chosen on voices of the `train` folder, by `scripts/measure/dereverberation.py`.

mod evidence;
mod filter;
mod live;
mod recording;

use dsp::Stft;
use live::Live;
use spatial_mixture::Blocks;
use support::{Progress, Result};

/// Frames of 16 ms in a window, and between a frame and the latest that predicts it.
const DELAY: usize = 3;
/// Microphones that are predicted from each other. More would add little, and cost their square.
const GROUP: usize = 4;
/// The taps of a long, a middling and a short filter, by the number of microphones. With the frames up to the target,
/// each fills whole vectors of 16 numbers.
const TAPS: [[usize; 3]; GROUP] = [[21, 13, 5], [17, 9, 5], [13, 5, 5], [11, 5, 3]];
/// Above 2 kHz, where rooms decay faster, filters are shorter.
const LOW_BINS: usize = 96;
/// Up to 10 kHz.
const MOST_BINS: usize = 480;
/// No variance counts as less than this share of its bin's mean power, or pauses alone would decide the filter.
const FLOOR: f32 = 1e-3;

fn transform(sample_rate: u32) -> Stft {
    let hop = (sample_rate as usize * 16 / 1000).max(2);
    Stft::hann(DELAY * hop, hop)
}

fn taps_of(bin: usize, channels: usize, is_rough: bool) -> usize {
    TAPS[channels - 1][usize::from(bin >= LOW_BINS) + usize::from(is_rough)]
}

enum Pace {
    Recording(Blocks),
    Live(Box<Live>),
}

pub struct Dereverberator {
    /// Group `n` has every channel whose index leaves that remainder, so that its microphones lie far apart.
    groups: Vec<Pace>,
    stft: Stft,
}

impl Dereverberator {
    /// A recording is learned from in blocks of 8 s, and is up to 12 s late. A live stream is not late at all.
    pub fn new(channels: usize, sample_rate: u32, is_live: bool) -> Self {
        let count = channels.div_ceil(GROUP);
        let group = |index: usize| match (channels - index).div_ceil(count) {
            size if is_live => Pace::Live(Box::new(Live::new(transform(sample_rate), size))),
            size => Pace::Recording(Blocks::new(size, size, sample_rate)),
        };
        Self { groups: (0..count).map(group).collect(), stft: transform(sample_rate) }
    }

    /// More of each channel. `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let (count, mut outputs) = (self.groups.len(), vec![Vec::new(); channels.len()]);
        for (index, group) in self.groups.iter_mut().enumerate() {
            let own: Vec<&[f32]> = channels.iter().skip(index).step_by(count).map(Vec::as_slice).collect();
            let cleaned = match group {
                Pace::Live(live) => live.push(&own),
                Pace::Recording(blocks) => {
                    blocks.push(&own, last, |block| recording::clean(&self.stft, block, progress))?
                }
            };
            outputs.iter_mut().skip(index).step_by(count).zip(cleaned).for_each(|(output, cleaned)| *output = cleaned);
        }
        Ok(outputs)
    }
}
