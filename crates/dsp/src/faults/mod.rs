//! Finds the channels of an array that are dead, noisy, or copies of another. No channel is trusted alone: each is
//! compared with the median of the others.

mod levels;
mod polarity;

use crate::{Complex32, Stft};
use levels::{GROUP, Levels};
pub use polarity::inverted;

/// A channel is dead this far (30 dB) under the median one, or that far (50 dB) under the loudest. A head shadows by
/// 20.
const UNDER_MIDDLE: f64 = 1e-3;
const UNDER_LOUDEST: f64 = 1e-5;
/// It has dropped out if it is this far under the others in so many groups: of a pair (40 dB), and of more (25 dB).
const DROPPED: [f64; 2] = [1e-4, 3e-3];
const DROPPED_GROUPS: usize = 3;
/// A noisy channel's background is this many times the others', and their SNR is that many times its own, which is under
/// the second figure. In a pause, one of a pair must have the third figure's times the other's background.
const NOISIER: f64 = 10.0;
const POOR_SNR: f64 = 30.0;
const NOISIER_ALONE: f64 = 100.0;
/// In a pair, it must then be over this power too (-45 dB of full scale), or the other may as well be dead.
const LOUD: f64 = 3e-5;
/// A channel hears nothing if it rises by less than the first figure while the others rise by the second.
const DEAF: [f64; 2] = [1.5, 30.0];
/// A sound that rises by less is steady.
const STEADY: f64 = 4.0;
/// A noise is in the air, and no fault, if another channel explains this share of it.
const COHERENT: f32 = 0.2;
/// Samples that are looked at on their own too, since a noise in part of a block hides in the whole.
const PART: usize = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Dead,
    /// It hisses or buzzes, or holds another sound than the others.
    Noisy,
    /// Of a channel that holds the same, at any gain.
    CopyOf(usize),
    /// Its polarity is. Such a channel is turned back, and still used.
    Inverted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub channel: usize,
    pub cause: Cause,
}

/// The most of a channel's power in some groups that another one explains linearly, beyond chance.
fn coherence(channels: &[&[f32]], channel: usize, groups: &[usize]) -> f32 {
    let stft = Stft::hann(512, 512);
    let spectra = |samples: &[f32]| {
        let mut all = Vec::new();
        for group in groups.iter().step_by(groups.len().div_ceil(16)) {
            let part = &samples[group * GROUP..samples.len().min((group + 1) * GROUP)];
            stft.each_frame(part, |_, spectrum| all.push(spectrum.to_vec()));
        }
        all
    };
    let own = spectra(channels[channel]);
    let with = |other: usize| {
        let (theirs, mut explained, mut total) = (spectra(channels[other]), 0.0, 1e-30);
        for bin in 2..stft.bins() {
            let sum = |term: fn(Complex32, Complex32) -> Complex32| {
                own.iter().zip(&theirs).map(|(a, b)| term(a[bin], b[bin])).sum::<Complex32>()
            };
            explained += (sum(|a, b| a * b.conj()) / (sum(|_, b| b * b.conj()).re.sqrt() + 1e-20)).norm_sqr();
            total += sum(|a, _| a * a.conj()).re;
        }
        explained / total - 1.0 / own.len().max(1) as f32
    };
    // Neighbours in the order of the channels are mostly neighbours in space.
    [1, channels.len() - 1].map(|step| with((channel + step) % channels.len())).into_iter().fold(0.0, f32::max)
}

fn noisy_or_deaf(
    channels: &[&[f32]],
    levels: &Levels,
    channel: usize,
    was_noisy: bool,
    has_level: bool,
) -> Option<Cause> {
    let (own, others) = (&levels.groups[channel], levels.of_others(channel));
    let mut order: Vec<usize> = (0..own.len()).filter(|&group| others[group] > 0.0).collect();
    order.sort_by(|&a, &b| others[a].total_cmp(&others[b]));
    let part = Some(order.len().div_ceil(3)).filter(|&part| part > 0)?;
    let (quiet, loud) = (&order[..part], &order[order.len() - part..]);
    let sum = |powers: &[f64], groups: &[usize]| groups.iter().map(|&group| powers[group]).sum::<f64>() + 1e-30;
    let [rise, their_rise] = [own, &others].map(|powers| sum(powers, loud) / sum(powers, quiet));
    let background = sum(own, quiet) / sum(&others, quiet);
    let is_loud = has_level && sum(own, quiet) / part as f64 > LOUD && background < 1.0 / UNDER_LOUDEST;
    let cause = match background > NOISIER {
        true if rise < POOR_SNR && (was_noisy || their_rise > NOISIER * rise) => Cause::Noisy,
        true if rise < STEADY && (channels.len() > 2 || (is_loud && background > NOISIER_ALONE)) => Cause::Noisy,
        false if rise < DEAF[0] && their_rise > DEAF[1] => Cause::Dead,
        _ => return None,
    };
    (coherence(channels, channel, quiet) < COHERENT).then_some(cause)
}

/// The channels that are bad on the whole. They must be equally long. Silence in all of them is no fault.
pub fn faults(channels: &[impl AsRef<[f32]>]) -> Vec<Fault> {
    faults_in_latest(channels, 0, &[])
}

/// For samples at their own level. Also those that drop out within the `latest` ones. Of the `known` faults, a noisy channel stays one through a pause.
pub fn faults_in_latest(channels: &[impl AsRef<[f32]>], latest: usize, known: &[Fault]) -> Vec<Fault> {
    let channels: &[&[f32]] = &channels.iter().map(AsRef::as_ref).collect::<Vec<_>>();
    if channels.len() < 2 {
        return Vec::new();
    }
    let (levels, all) = (Levels::new(channels), 0..channels.len());
    let was_noisy = |channel: usize| known.contains(&Fault { channel, cause: Cause::Noisy });
    let mut causes: Vec<_> =
        all.clone().map(|at| noisy_or_deaf(channels, &levels, at, was_noisy(at), latest > 0)).collect();
    if causes.iter().all(Option::is_some) {
        causes.fill(None);
    }
    let mut rest: Vec<usize> = all.clone().filter(|&channel| causes[channel].is_none()).collect();
    rest.sort_by(|&a, &b| levels.power(a).total_cmp(&levels.power(b)));
    let (middle, loudest) = (rest[rest.len() / 2], rest[rest.len() - 1]);
    // Of a pair, a steady sound in one may as well be that one's own noise.
    let is_open = rest.len() == 2 && levels.rise(loudest).is_some_and(|rise| rise < STEADY);
    let least = (f64::from(!is_open) * UNDER_MIDDLE * levels.power(middle)).max(UNDER_LOUDEST * levels.power(loudest));
    for &channel in rest.iter().filter(|&&channel| levels.power(channel) < least) {
        causes[channel] = Some(Cause::Dead);
    }
    for &channel in &rest {
        let live: Vec<usize> = all.clone().filter(|&other| other != channel && causes[other].is_none()).collect();
        let (own, share) = (&levels.groups[channel], DROPPED[usize::from(live.len() > 1)]);
        let is_low = |&group: &usize| own[group] < share * levels.median(group, &live);
        if !live.is_empty() && (0..own.len()).rev().take(latest / GROUP).filter(is_low).count() >= DROPPED_GROUPS {
            causes[channel] = Some(Cause::Dead);
        }
    }
    for channel in all.clone() {
        let original = (0..channel).find(|&other| causes[other].is_none() && levels.are_same(channel, other));
        causes[channel] = causes[channel].or(original.map(Cause::CopyOf));
    }
    all.filter_map(|channel| Some(Fault { channel, cause: causes[channel]? })).collect()
}

/// The channels that are bad in any part of a long block, unless that leaves none.
pub fn faults_anywhere(channels: &[&[f32]], known: &[Fault]) -> Vec<Fault> {
    let whole = faults_in_latest(channels, usize::MAX, known);
    let mut all = whole.clone();
    for start in (0..channels[0].len().saturating_sub(PART - 1)).step_by(PART) {
        let part: Vec<_> = channels.iter().map(|samples| &samples[start..start + PART]).collect();
        let mut found = faults_in_latest(&part, PART, &[]);
        found.retain(|fault| fault.cause == Cause::Noisy);
        note_faults(&mut all, &found);
    }
    if all.len() < channels.len() { all } else { whole }
}

/// Adds the faults of channels that had none so far.
pub fn note_faults(known: &mut Vec<Fault>, found: &[Fault]) {
    for fault in found {
        if known.iter().all(|known| known.channel != fault.channel) {
            known.push(*fault);
        }
    }
}

/// The channels that can be used.
pub fn sound_channels(count: usize, faults: &[Fault]) -> Vec<usize> {
    let is_sound =
        |channel: usize| faults.iter().all(|fault| fault.channel != channel || fault.cause == Cause::Inverted);
    (0..count).filter(|&channel| is_sound(channel)).collect()
}
