//! Clock drift. Two devices never share a clock: a recording runs some parts per million longer or shorter than what
//! was played.

use crate::Complex32;
use crate::convolve::{signal, spectrum};
use crate::stft::Window;
use std::f32::consts::TAU;

/// More pieces average more noise away, and each holds less signal.
const PIECES: usize = 8;
/// A longer piece is smeared by the drift within it, and a shorter one has no clear peak.
const LONGEST_PIECE: usize = 1 << 14;
const SHORTEST_PIECE: usize = 256;
/// The most drift that is looked for.
const MOST: f64 = 1e-3;
/// The pieces must agree on a lag this many times better than chance would make them.
const CONVINCING: f32 = 8.0;
/// Makes the peak round enough for a parabola, at the cost of a longer FFT.
const OVERSAMPLING: usize = 4;

/// The peak of the signal with this cross spectrum, within `reach` samples of 0: where it is, to a fraction of a
/// sample, and its height over the signal's root mean square.
pub fn lag(cross: &[Complex32], reach: usize) -> (f32, f32) {
    let size = 2 * OVERSAMPLING * (cross.len() - 1);
    let padded = cross.iter().copied().chain(std::iter::repeat(Complex32::ZERO)).take(size / 2 + 1);
    let (correlation, reach) = (signal(padded, size), (OVERSAMPLING * reach).min(size / 2 - 1) as isize);
    let at = |index: isize| correlation[index.rem_euclid(size as isize) as usize];
    let peak = (-reach..=reach).max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap_or(0);
    let bend = (2.0 * at(peak) - at(peak - 1) - at(peak + 1)).max(f32::MIN_POSITIVE);
    let vertex = (0.5 * (at(peak + 1) - at(peak - 1)) / bend).clamp(-0.5, 0.5);
    let usual = (crate::energy(&correlation) / size as f64).sqrt() as f32;
    ((peak as f32 + vertex) / OVERSAMPLING as f32, at(peak) / usual.max(f32::MIN_POSITIVE))
}

/// By how much, as a share, `recorded` runs longer than `played`, with which it must be roughly aligned. The response
/// is measured in the first and the second half, and their lag is the drift. A sweep gives `None`: it never plays a
/// frequency twice, and for that reason takes no harm.
pub fn drift(played: &[f32], recorded: &[f32]) -> Option<f64> {
    let stride = played.len().min(recorded.len()) / PIECES;
    let length = stride.min(LONGEST_PIECE);
    if length < SHORTEST_PIECE {
        return None;
    }
    let (size, window) = (length.next_power_of_two(), Window::Hann.samples(length));
    let cross = |piece: usize| -> Vec<Complex32> {
        let [x, y] = [played, recorded].map(|samples| {
            let mut part: Vec<f32> = samples[piece * stride..].iter().zip(&window).map(|(x, w)| x * w).collect();
            crate::normalize(&mut part);
            spectrum(&part, size)
        });
        // The root whitens enough for a sharp peak, and still lets the strong bins lead.
        x.iter().zip(y).map(|(x, y)| y * x.conj()).map(|value| value / (value.norm().sqrt() + 1e-10)).collect()
    };
    let mut change = vec![Complex32::ZERO; size / 2 + 1];
    for piece in 0..PIECES / 2 {
        let pairs = cross(piece).into_iter().zip(cross(piece + PIECES / 2));
        change.iter_mut().zip(pairs).for_each(|(sum, (early, late))| *sum += late * early.conj());
    }
    let apart = (stride * PIECES / 2) as f64;
    let (samples, prominence) = lag(&change, (MOST * apart) as usize + 2);
    (prominence > CONVINCING).then(|| f64::from(samples) / apart)
}

/// `samples` made longer by a tiny share, over the whole band: each short frame is delayed by what is due at its middle.
pub fn stretched(samples: &[f32], share: f64) -> Vec<f32> {
    const FRAME: usize = 256;
    const HOP: usize = FRAME / 2;
    const SIZE: usize = 2 * FRAME;
    let (window, length) = (Window::Hann.samples(FRAME), (samples.len() as f64 * (1.0 + share)).round() as usize);
    let mut output = vec![0.0; length];
    for centre in (0..samples.len() + HOP).step_by(HOP) {
        let mut frame = vec![0.0; SIZE];
        for (offset, weight) in window.iter().enumerate() {
            let sample = (centre + offset).checked_sub(HOP).and_then(|at| samples.get(at));
            frame[HOP + offset] = weight * sample.unwrap_or(&0.0);
        }
        let due = centre as f64 * share;
        let (step, mut turn) = (Complex32::cis(-TAU * (due - due.round()) as f32 / SIZE as f32), Complex32::ONE);
        let delayed = spectrum(&frame, SIZE).into_iter().map(|value| {
            let turned = value * turn;
            turn *= step;
            turned
        });
        let start = centre as isize + due.round() as isize - FRAME as isize;
        for (at, sample) in (start..).zip(signal(delayed, SIZE)) {
            if let Some(sum) = usize::try_from(at).ok().and_then(|at| output.get_mut(at)) {
                *sum += sample;
            }
        }
    }
    output
}
