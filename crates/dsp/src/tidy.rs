//! Removing what says nothing about a sound: its offset, its level and digital silence.

use crate::{Audio, Resampler, mean};
use kernels::wide;

/// Samples from which the offset is first taken. They are fewer than a reader's block, so its size changes no rounding.
const OFFSET_SAMPLES: usize = 4096;

/// Drops runs of one repeated value, and brings what is left to another rate.
pub struct Tidier {
    resampler: Resampler,
    /// The run at the end of what was pushed: its value and length.
    run: (f32, usize),
    shortest_silence: usize,
    offset: Option<f32>,
    output: Vec<f32>,
}

impl Tidier {
    pub fn new(from: u32, to: u32) -> Self {
        let shortest_silence = (from as usize / 50).max(64);
        Self {
            resampler: Resampler::sharp(from, to),
            run: (0.0, 0),
            shortest_silence,
            offset: None,
            output: Vec::new(),
        }
    }

    /// Makes room for so many samples at the new rate, which growing would take twice over. False if there is none.
    pub fn reserve(&mut self, samples: usize) -> bool {
        self.output.try_reserve_exact(samples).is_ok()
    }

    /// Samples kept so far, at the new rate.
    pub fn kept(&self) -> usize {
        self.output.len()
    }

    pub fn push(&mut self, samples: &[f32]) {
        let mut kept = Vec::with_capacity(samples.len() + self.shortest_silence);
        // Any long run holds a whole aligned piece of half its length, so most pieces need only one look.
        for piece in samples.chunks(self.shortest_silence / 2) {
            let (value, length) = self.run;
            let leading = piece.iter().take_while(|&&sample| sample == value).count();
            if leading == piece.len() {
                self.run.1 += leading;
                continue;
            }
            if length + leading < self.shortest_silence {
                kept.resize(kept.len() + length + leading, value);
            }
            let last = piece[piece.len() - 1];
            let trailing = piece.iter().rev().take_while(|&&sample| sample == last).count();
            kept.extend_from_slice(&piece[leading..piece.len() - trailing]);
            self.run = (last, trailing);
        }
        self.pass_on(kept, false);
    }

    /// The signal, with no offset.
    pub fn finish(mut self) -> Vec<f32> {
        let (value, length) = self.run;
        self.pass_on(vec![value; if length < self.shortest_silence { length } else { 0 }], true);
        let offset = mean(&self.output);
        self.output.iter_mut().for_each(|sample| *sample -= offset);
        self.output
    }

    /// Most of the offset goes before resampling, where a step at either end would ring.
    fn pass_on(&mut self, mut samples: Vec<f32>, last: bool) {
        if !samples.is_empty() {
            let offset = *self.offset.get_or_insert_with(|| mean(&samples[..samples.len().min(OFFSET_SAMPLES)]));
            samples.iter_mut().for_each(|sample| *sample -= offset);
        }
        self.resampler.push(&samples, last, &mut self.output);
    }
}

/// The same for several microphones, which must stay in step: only what is still in all of them is dropped.
pub struct JointTidier {
    channels: Vec<(Resampler, Vec<f32>)>,
    piece: usize,
    rate: u32,
}

impl JointTidier {
    pub fn new(count: usize, from: u32, to: u32) -> Self {
        let channels = (0..count).map(|_| (Resampler::sharp(from, to), Vec::new())).collect();
        Self { channels, piece: (from as usize / 100).max(32), rate: to }
    }

    /// As `Tidier::reserve`.
    pub fn reserve(&mut self, samples: usize) -> bool {
        self.channels.iter_mut().all(|(_, output)| output.try_reserve_exact(samples).is_ok())
    }

    /// Samples kept so far in each channel, at the new rate.
    pub fn kept(&self) -> usize {
        self.channels[0].1.len()
    }

    pub fn push(&mut self, block: &[impl AsRef<[f32]>]) {
        let length = block[0].as_ref().len();
        let is_still = |piece: &[f32]| piece.iter().all(|&sample| sample == piece[0]);
        let mut from = 0;
        for start in (0..length + self.piece).step_by(self.piece) {
            let end = start + self.piece;
            if start >= length || end <= length && block.iter().all(|channel| is_still(&channel.as_ref()[start..end])) {
                for ((resampler, output), channel) in self.channels.iter_mut().zip(block) {
                    resampler.push(&channel.as_ref()[from..start.min(length)], false, output);
                }
                from = end.min(length);
            }
        }
    }

    /// With no offsets, and at unit power over all channels. Empty if nothing else is left.
    pub fn finish(self) -> Audio {
        let finished = self.channels.into_iter().map(|(mut resampler, mut output)| {
            resampler.push(&[], true, &mut output);
            output
        });
        let mut channels: Vec<Vec<f32>> = finished.collect();
        wide!({
            let (length, mut energy) = (channels[0].len() as f64, 0.0);
            let mut offsets = Vec::new();
            for channel in &channels {
                let offset = (in_pieces(channel, |sample| sample) / length) as f32;
                energy += in_pieces(channel, |sample| (sample - offset) * (sample - offset));
                offsets.push(offset);
            }
            let level = (energy / length / channels.len() as f64).sqrt() as f32;
            for (channel, offset) in channels.iter_mut().zip(offsets) {
                channel.truncate(if level.is_normal() { channel.len() } else { 0 });
                channel.iter_mut().for_each(|sample| *sample = (*sample - offset) * level.recip());
            }
        });
        Audio::new(channels, self.rate)
    }
}

/// `Σ term(x)`. Single precision does for a piece, and is quicker.
#[inline(always)]
fn in_pieces(samples: &[f32], term: impl Fn(f32) -> f32) -> f64 {
    let mut total = 0.0;
    for piece in samples.chunks(4096) {
        total += f64::from(kernels::sum_pairs(piece, piece, |sample, _| term(sample)));
    }
    total
}

/// Scales to unit power, unless the signal is silent. Returns the root mean square that it had.
pub fn normalize(samples: &mut [f32]) -> f32 {
    let level = (crate::energy(samples) / samples.len().max(1) as f64).sqrt() as f32;
    if !level.is_normal() {
        return 0.0;
    }
    samples.iter_mut().for_each(|sample| *sample *= level.recip());
    level
}

/// The same for a stream, whose rate stays. The first sound sets the gain, and the offsets follow the signal slowly.
pub struct LiveTidier {
    joint: JointTidier,
    /// The gain, and each channel's offset.
    known: Option<(f64, Vec<f32>)>,
}

impl LiveTidier {
    pub fn new(count: usize, rate: u32) -> Self {
        Self { joint: JointTidier::new(count, rate, rate), known: None }
    }

    pub fn push(&mut self, block: &[&[f32]]) -> Vec<Vec<f32>> {
        self.joint.push(block);
        let mut channels: Vec<Vec<f32>> =
            self.joint.channels.iter_mut().map(|(_, kept)| std::mem::take(kept)).collect();
        let (means, length): (Vec<f32>, _) =
            (channels.iter().map(|samples| mean(samples)).collect(), channels[0].len());
        if self.known.is_none() {
            let squares = channels
                .iter()
                .zip(&means)
                .flat_map(|(samples, &mean)| samples.iter().map(move |&sample| f64::from(sample - mean).powi(2)));
            let energy: f64 = squares.sum();
            self.known = (energy > 0.0).then(|| (((length * means.len()) as f64 / energy).sqrt(), means.clone()));
        }
        let Some((gain, offsets)) = self.known.as_mut().filter(|_| length > 0) else {
            return vec![Vec::new(); means.len()];
        };
        for ((samples, offset), mean) in channels.iter_mut().zip(offsets).zip(means) {
            // A ramp, since a step in the offset would click.
            let (start, slope, gain) = (*offset, (mean - *offset) / (length as f32 + self.joint.rate as f32), *gain);
            wide!(for (index, sample) in (0..length as i32).zip(samples.iter_mut()) {
                *sample = (f64::from(*sample - start - slope * index as f32) * gain) as f32;
            });
            *offset += slope * length as f32;
        }
        channels
    }
}
