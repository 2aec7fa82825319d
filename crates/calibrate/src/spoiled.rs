//! What consumer gear does to a take, other than add noise.

use dsp::{Complex32, energy, spectrum};
use std::ops::Range;

/// Seconds of one repeated value that are a dropout, where the take has sound on both sides.
const DROPOUT: f32 = 0.003;
/// The length, in seconds, of the pieces in which steady noise is compared with what was played, and the most by which
/// it may have slipped.
const PIECE: f32 = 0.25;
/// A piece is mute this far (12 dB) under the usual one, and holds a click if its peak is this many times the usual.
const MUTE: f64 = 0.06;
const CLICK: f32 = 2.2;
/// Two pieces' responses are alike if they agree on a lag this many times better than chance.
const ALIKE: f32 = 7.0;
/// The share of a sweep's energy that may be lacking at the end of a take.
const LOST_END: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spoiled {
    /// It stops before what was played does.
    EndsEarly,
    /// The loudspeaker was mute at first.
    StartsLate,
    Dropout,
    /// The recorder lost or repeated samples.
    Slip,
    Click,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// Whether the two halves have about the same spectrum, and the pieces the same level, as noise has and a sweep has not.
pub(crate) fn is_steady(played: &[f32], rate: u32) -> bool {
    let shape = |half: &[f32]| {
        let power = dsp::Stft::hann(64, 256).power(half).sum_axis(ndarray::Axis(0));
        &power / power.sum().max(f32::MIN_POSITIVE)
    };
    let (first, second) = played.split_at(played.len() / 2);
    let levels: Vec<f64> = played.chunks_exact((PIECE * rate as f32) as usize).map(energy).collect();
    let usual = median(levels.clone());
    let is_even =
        3 * levels.iter().filter(|&&level| (0.7 * usual..1.4 * usual).contains(&level)).count() >= 2 * levels.len();
    let ratios = (shape(first) + 1e-9) / (shape(second) + 1e-9);
    is_even && ratios.iter().filter(|ratio| (0.25..4.0).contains(*ratio)).count() * 10 >= 9 * ratios.len()
}

/// Whether a take of `length` samples, which lags by `delay`, lacks the end of a sweep.
pub(crate) fn ends_early(played: &[f32], length: usize, delay: isize) -> bool {
    let lost = played.get((length as isize - delay).max(0) as usize..).unwrap_or_default();
    energy(lost) > LOST_END * energy(played)
}

/// The two are aligned. A faint take rests on one value often, so the samples round a dropout must be far from it.
pub(crate) fn has_dropout(played: &[f32], recorded: &[f32], rate: u32) -> bool {
    let (least, usual, mut start) = ((DROPOUT * rate as f32) as usize, energy(played) / played.len().max(1) as f64, 0);
    let loud = 1e-3 * energy(recorded) / recorded.len().max(1) as f64;
    let peak = recorded.iter().fold(0f32, |peak, sample| sample.abs().max(peak));
    let has_sound = |samples: &[f32], span: Range<usize>, power: f64| {
        samples.get(span).is_some_and(|channel| energy(channel) > power * channel.len() as f64)
    };
    recorded.chunk_by(|a, b| a == b).any(|run| {
        let (from, to) = (start, start + run.len());
        start = to;
        run.len() >= least
            && run[0].abs() < 0.5 * peak
            && has_sound(played, from..to, 0.01 * usual)
            && (has_sound(recorded, from.saturating_sub(least)..from, loud)
                || has_sound(recorded, to..to + least, loud))
    })
}

/// For steady noise, aligned with what was played: its first fault, and the longest stretch that has none.
pub(crate) fn sound_stretch(played: &[f32], recorded: &[f32], rate: u32) -> Option<(Spoiled, Range<usize>)> {
    let length = (PIECE * rate as f32) as usize;
    let (count, size) = (played.len().min(recorded.len()) / length, (4 * length).next_power_of_two());
    let piece = |index: usize| index * length..(index + 1) * length;
    let sent = median((0..count).map(|index| energy(&played[piece(index)])).collect());
    let sounding: Vec<usize> = (0..count).filter(|&index| energy(&played[piece(index)]) > 0.5 * sent).collect();
    let peak = |index: usize| recorded[piece(index)].iter().fold(0f32, |peak, sample| sample.abs().max(peak));
    let level = median(sounding.iter().map(|&index| energy(&recorded[piece(index)])).collect());
    let usual_peak = median(sounding.iter().map(|&index| peak(index).into()).collect()) as f32;
    // A piece's own response, with a piece's length of room to either side.
    let response = |index: usize| -> Vec<Complex32> {
        let start = (index * length).saturating_sub(length);
        let around = spectrum(&played[start..played.len().min((index + 2) * length)], size);
        let heard = spectrum(&[&vec![0.0; index * length - start], &recorded[piece(index)]].concat(), size);
        heard.iter().zip(around).map(|(y, x)| y * x.conj()).map(|value| value / (value.norm() + 1e-20)).collect()
    };
    let (mut faults, mut last) = (Vec::new(), None::<(usize, Vec<Complex32>)>);
    for &index in &sounding {
        let quarters = recorded[piece(index)].chunks_exact(length / 4);
        if quarters.map(energy).any(|quarter| quarter < MUTE * level / 4.0) {
            // The first may hold the wait for the sound to arrive, and the last its end.
            if index != sounding[0] && Some(&index) != sounding.last() {
                faults.push((index, if last.is_none() { Spoiled::StartsLate } else { Spoiled::Dropout }));
            }
            continue;
        }
        if peak(index) > CLICK * usual_peak {
            faults.push((index, Spoiled::Click));
            continue;
        }
        let current = response(index);
        if let Some((before, earlier)) = &last {
            let change: Vec<Complex32> =
                current.iter().zip(earlier).map(|(current, earlier)| current * earlier.conj()).collect();
            let (lag, prominence) = dsp::lag(&change, length);
            if prominence > ALIKE && lag.abs() > 2.0 + 1e-3 * ((index - before) * length) as f32 {
                faults.extend([(*before, Spoiled::Slip), (index, Spoiled::Slip)]);
            }
        }
        last = Some((index, current));
    }
    let first = faults.first()?.1;
    let starts = [*sounding.first()?].into_iter().chain(faults.iter().map(|fault| fault.0 + 1));
    let ends = faults.iter().map(|fault| fault.0).chain([count]);
    let longest = starts.zip(ends).map(|(start, end)| start..end).max_by_key(Range::len)?;
    Some((first, if longest.len() >= 2 { longest.start * length..longest.end * length } else { 0..recorded.len() }))
}

/// Two SNRs in dB: against all that is left unexplained, and against what typically is. A click lowers only the first.
pub(crate) fn snrs(recorded: &[f32], rest: &[f32], rate: u32) -> [f32; 2] {
    let pieces: Vec<f64> = rest.chunks(rate as usize / 20).map(|piece| energy(piece) / piece.len() as f64).collect();
    let (whole, all) = (energy(recorded), energy(rest));
    let explained = (whole - all).max(1e-3 * whole);
    [all, all.min(2.0 * median(pieces) * rest.len() as f64)]
        .map(|noise| 10.0 * (explained / noise.max(1e-9 * whole)).log10() as f32)
}
