//! The power of each channel over time, and how alike the channels are.

use kernels::{dot, sum, wide};

/// A copy leaves less than this share (-45 dB) unexplained. Two real microphones have more noise of their own.
const SAME: f64 = 3e-5;
/// Of every so many samples, the first so many are looked at.
const STRIDE: usize = 512;
const RUN: usize = 128;
/// Samples that get one power. The last group may be shorter.
pub(super) const GROUP: usize = 4 * STRIDE;

pub(super) struct Levels {
    /// Channels × groups.
    pub groups: Vec<Vec<f64>>,
    /// Of the first differences of two channels, since close microphones pick up a rumble alike.
    products: Vec<f64>,
    /// For each group, the channels' powers in ascending order.
    sorted: Vec<Vec<f64>>,
}

impl Levels {
    pub fn new(channels: &[&[f32]]) -> Self {
        let (count, end) = (channels.len(), channels[0].len().saturating_sub(RUN));
        let (mut groups, mut products) = (vec![vec![0f64; end.div_ceil(GROUP)]; count], vec![0f64; count * count]);
        let mut changes = vec![[0.0; RUN]; count];
        wide!(for start in (0..end).step_by(STRIDE) {
            let samples = (end - start / GROUP * GROUP).min(GROUP).div_ceil(STRIDE) as f64 * RUN as f64;
            for ((channel, changes), powers) in channels.iter().zip(&mut changes).zip(&mut groups) {
                let run = &channel[start..=start + RUN];
                let mean = sum(run) / run.len() as f32;
                powers[start / GROUP] +=
                    f64::from(kernels::sum_pairs(run, run, |x, _| (x - mean) * (x - mean))) / samples;
                changes.iter_mut().zip(run.iter().zip(&run[1..])).for_each(|(change, (a, b))| *change = b - a);
            }
            for a in 0..count {
                for b in 0..=a {
                    products[a * count + b] += f64::from(dot(&changes[a], &changes[b]));
                }
            }
        });
        let sorted = (0..groups[0].len()).map(|group| ascending(groups.iter().map(|powers| powers[group]))).collect();
        Self { groups, products, sorted }
    }

    pub fn power(&self, channel: usize) -> f64 {
        self.groups[channel].iter().sum()
    }

    /// The ratio of its loudest group to its quietest, if it has several.
    pub fn rise(&self, channel: usize) -> Option<f64> {
        match ascending(self.groups[channel].iter().copied())[..] {
            [quietest, .., loudest] => Some(loudest / (quietest + 1e-30)),
            _ => None,
        }
    }

    /// Of two in the middle, the lower, since a fault that is not yet known is more often loud.
    pub fn median(&self, group: usize, channels: &[usize]) -> f64 {
        ascending(channels.iter().map(|&channel| self.groups[channel][group]))[(channels.len() - 1) / 2]
    }

    /// That median of all the other channels, for each group.
    pub fn of_others(&self, channel: usize) -> Vec<f64> {
        let middle = (self.groups.len() - 2) / 2;
        let without = |(own, sorted): (&f64, &Vec<f64>)| sorted[middle + usize::from(*own <= sorted[middle])];
        self.groups[channel].iter().zip(&self.sorted).map(without).collect()
    }

    /// `earlier` must be the lower number.
    pub fn are_same(&self, channel: usize, earlier: usize) -> bool {
        let product = |a: usize, b: usize| self.products[a * self.groups.len() + b];
        product(channel, earlier).powi(2) > (1.0 - SAME) * product(channel, channel) * product(earlier, earlier)
    }
}

fn ascending(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}
