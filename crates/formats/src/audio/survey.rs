//! Which channel holds the speech. A file and a stream go through the same steps, and so choose alike.

use dsp::Audio;
use kernels::sum_pairs;

/// The probability that these samples, at this rate, hold speech.
pub type SpeechTest = std::sync::Arc<dyn Fn(&[f32], u32) -> f32 + Send + Sync>;

/// A channel this far (40 dB) under the loudest is dead.
const DEAD: f64 = 1e-4;
/// Speech this far (25 dB) under another channel's is only that one's crosstalk.
const CROSSTALK: f64 = 3e-3;
/// Channels that differ by less than this share (-50 dB) are one signal, up to dither.
const SAME: f64 = 1e-5;
/// A played file's other channels hold marks or nothing, and so less than this share of the signal's energy.
const MARKS: f64 = 0.5;
/// The channels are tested after each second, on the last two, until one surely holds speech or so many seconds have
/// passed.
const LONGEST_WAIT: u64 = 120;
const SURELY: f32 = 0.9;
const LIKELY: f32 = 0.5;

#[derive(Clone, Copy, Default)]
struct Sums {
    plain: f64,
    squares: f64,
    /// Squared differences from the loudest channel so far.
    apart: f64,
}

pub(super) struct Survey {
    channels: Vec<Sums>,
    frames: u64,
    speech_test: Option<SpeechTest>,
    recent: Vec<Vec<f32>>,
    speaker: Option<usize>,
}

fn variance(samples: &[f32]) -> f64 {
    let count = samples.len().max(1) as f64;
    dsp::energy(samples) / count - (dsp::total(samples, f64::from) / count).powi(2)
}

impl Survey {
    pub fn new(channels: usize, speech_test: Option<SpeechTest>) -> Self {
        Self {
            channels: vec![Sums::default(); channels],
            frames: 0,
            speech_test,
            recent: vec![Vec::new(); channels],
            speaker: None,
        }
    }

    pub fn add(&mut self, block: &Audio) {
        let (rate, mut start) = (u64::from(block.sample_rate), 0);
        while start < block.frames() {
            let end = block.frames().min(start + (rate - self.frames % rate) as usize);
            self.add_sums(&block.channels().iter().map(|channel| &channel[start..end]).collect::<Vec<_>>());
            if self.speaker.is_none() && self.frames <= LONGEST_WAIT * rate {
                self.recent
                    .iter_mut()
                    .zip(block.channels())
                    .for_each(|(recent, channel)| recent.extend_from_slice(&channel[start..end]));
                if self.frames.is_multiple_of(rate) {
                    self.detect_speech(block.sample_rate);
                }
            }
            start = end;
        }
    }

    fn add_sums(&mut self, channels: &[&[f32]]) {
        self.frames += channels[0].len() as u64;
        for (sums, samples) in self.channels.iter_mut().zip(channels) {
            (sums.plain, sums.squares) =
                (sums.plain + dsp::total(samples, f64::from), sums.squares + dsp::energy(samples));
        }
        let loudest = channels[self.loudest()];
        for (sums, samples) in self.channels.iter_mut().zip(channels) {
            sums.apart += f64::from(sum_pairs(samples, loudest, |a, b| (a - b) * (a - b)));
        }
    }

    /// Also for what is left at the end.
    pub fn detect_speech(&mut self, sample_rate: u32) {
        let differ = self.channels.iter().any(|sums| sums.apart > SAME * self.power(self.loudest()));
        if self.speaker.is_none() && differ {
            let levels: Vec<f64> = self.recent.iter().map(|channel| variance(channel)).collect();
            let probability = |channel: usize| {
                self.speech_test
                    .as_ref()
                    .filter(|_| levels[channel] > 0.0)
                    .map_or(0.0, |test| test(&self.recent[channel], sample_rate))
            };
            let probabilities: Vec<f32> = (0..levels.len()).map(probability).collect();
            let sure = (0..levels.len())
                .filter(|&channel| probabilities[channel] > SURELY)
                .map(|channel| levels[channel])
                .reduce(f64::max);
            self.speaker = sure.and_then(|sure| {
                (0..levels.len()).find(|&channel| probabilities[channel] > LIKELY && levels[channel] > CROSSTALK * sure)
            });
        }
        self.recent
            .iter_mut()
            .for_each(|channel| drop(channel.drain(..channel.len().saturating_sub(sample_rate as usize))));
    }

    fn power(&self, channel: usize) -> f64 {
        let Sums { plain, squares, .. } = self.channels[channel];
        (squares - plain * plain / self.frames.max(1) as f64 - 1e-12 * squares).max(0.0)
    }

    fn loudest(&self) -> usize {
        (0..self.channels.len()).max_by(|&a, &b| self.power(a).total_cmp(&self.power(b))).unwrap_or(0)
    }

    fn over(&self, share: f64) -> impl Iterator<Item = usize> {
        let least = share * self.power(self.loudest());
        (0..self.channels.len()).filter(move |&channel| self.power(channel) > least)
    }

    /// The first to speak, or else the first live one.
    pub fn channel(&self) -> usize {
        self.speaker.or_else(|| self.over(DEAD).next()).unwrap_or(0)
    }

    /// Of a played file: the one that was asked for if it holds the signal, or else the first that does.
    pub fn played(&self, asked: Option<usize>) -> usize {
        self.over(MARKS).find(|&channel| Some(channel) == asked).or_else(|| self.over(MARKS).next()).unwrap_or(0)
    }

    /// Whether live channels differ, and none has spoken yet.
    pub fn is_open(&self) -> bool {
        self.speaker.is_none() && self.is_ambiguous(self.channel())
    }

    /// Whether another channel holds a different live signal.
    pub fn is_ambiguous(&self, chosen: usize) -> bool {
        let differs = |channel: usize| self.channels[channel].apart > SAME * self.power(self.loudest());
        self.over(DEAD).any(|channel| channel != chosen && (differs(channel) || differs(chosen)))
    }
}
