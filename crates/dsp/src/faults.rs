//! Finds channels that are dead, or copies of another.

use kernels::{dot, sum, wide};

/// A channel is dead this far (30 dB) under the median one, or that far (50 dB) under the loudest. A head shadows by
/// 20.
const UNDER_MIDDLE: f64 = 1e-3;
const UNDER_LOUDEST: f64 = 1e-5;
/// A copy leaves less than this share (-45 dB) unexplained. Two real microphones have more noise of their own.
const SAME: f64 = 3e-5;
/// Of every so many samples, the first so many are looked at.
const STRIDE: usize = 512;
const RUN: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub channel: usize,
    /// An earlier channel that holds the same, at any gain. `None` for a dead one.
    pub copy_of: Option<usize>,
}

/// The channels must be equally long. Silence in all of them is no fault.
pub fn faults(channels: &[impl AsRef<[f32]>]) -> Vec<Fault> {
    let (count, length) = (channels.len(), channels[0].as_ref().len());
    let (mut powers, mut products) = (vec![0f64; count], vec![0f64; count * count]);
    // First differences are compared, since close microphones pick up a rumble alike.
    let mut changes = vec![[0.0; RUN]; count];
    wide!(for start in (0..length.saturating_sub(RUN)).step_by(STRIDE) {
        for ((channel, changes), power) in channels.iter().zip(&mut changes).zip(&mut powers) {
            let run = &channel.as_ref()[start..=start + RUN];
            let mean = sum(run) / run.len() as f32;
            *power += f64::from(kernels::sum_pairs(run, run, |x, _| (x - mean) * (x - mean)));
            changes.iter_mut().zip(run.iter().zip(&run[1..])).for_each(|(change, (a, b))| *change = b - a);
        }
        for a in 0..count {
            for b in 0..=a {
                products[a * count + b] += f64::from(dot(&changes[a], &changes[b]));
            }
        }
    });
    let mut sorted = powers.clone();
    sorted.sort_by(f64::total_cmp);
    let least = (UNDER_MIDDLE * sorted[count / 2]).max(UNDER_LOUDEST * sorted[count - 1]);
    let product = |a: usize, b: usize| products[a * count + b];
    let is_same = |a: usize, b: usize| product(a, b).powi(2) > (1.0 - SAME) * product(a, a) * product(b, b);
    let fault = |channel: usize| {
        let copy_of = (0..channel).find(|&other| powers[other] >= least && is_same(channel, other));
        match powers[channel] < least {
            true => Some(Fault { channel, copy_of: None }),
            false => copy_of.is_some().then_some(Fault { channel, copy_of }),
        }
    };
    (0..count).filter_map(fault).collect()
}

/// Adds the faults of channels that had none so far.
pub fn note_faults(known: &mut Vec<Fault>, found: &[Fault]) {
    for fault in found {
        if known.iter().all(|known| known.channel != fault.channel) {
            known.push(*fault);
        }
    }
}

/// The channels that have no fault.
pub fn sound_channels(count: usize, faults: &[Fault]) -> Vec<usize> {
    (0..count).filter(|&channel| faults.iter().all(|fault| fault.channel != channel)).collect()
}
