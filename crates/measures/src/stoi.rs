//! Short-time objective intelligibility.
//!
//! STOI: Taal, Hendriks, Heusdens and Jensen, 2011. ESTOI: Jensen and Taal, 2016.

use dsp::{Stft, energy, normalize};
use ndarray::{Array2, ArrayView2, Axis, s};
use std::f64::consts::{PI, TAU};

const RATE: u32 = 10_000;
const FRAME: usize = 256;
const HOP: usize = FRAME / 2;
const FFT: usize = 512;
const BANDS: usize = 15;
/// Frames in a segment: 384 ms.
const SEGMENT: usize = 30;

/// What it needs beside the signals, for each of their samples at 16 kHz.
pub const WORKING_BYTES: usize = 3;

pub struct Intelligibility {
    pub stoi: f64,
    pub estoi: f64,
}

/// `None` if the reference holds less than one segment of sound, or if it is not to go on. It takes the signals, to
/// free each as soon as it can.
pub fn intelligibility(
    reference: Vec<f32>,
    estimate: Vec<f32>,
    rate: u32,
    go_on: impl Fn() -> bool,
) -> Option<Intelligibility> {
    let window: Vec<f32> =
        (1..=FRAME).map(|n| (0.5 - 0.5 * (TAU * n as f64 / (FRAME + 1) as f64).cos()) as f32).collect();
    let signals = [reference, estimate].map(|samples| {
        let mut samples = at_model_rate(&samples, rate, &go_on);
        normalize(&mut samples);
        samples
    });
    go_on().then_some(())?;
    let [x, y] = without_silence(signals, &window).map(|samples| envelopes(samples, &window));
    let segments = x.nrows().checked_sub(SEGMENT)? + 1;
    let (mut stoi, mut estoi) = (0.0, 0.0);
    for start in 0..segments {
        go_on().then_some(())?;
        let [x, y] = [&x, &y].map(|bands| bands.slice(s![start..start + SEGMENT, ..]));
        stoi += (standardized(x, Axis(0)) * standardized(clipped(x, y).view(), Axis(0))).sum() / BANDS as f64;
        let [x, y] = [x, y].map(|bands| standardized(standardized(bands, Axis(0)).view(), Axis(1)));
        estoi += (x * y).sum() / SEGMENT as f64;
    }
    Some(Intelligibility { stoi: stoi / segments as f64, estoi: estoi / segments as f64 })
}

/// Kaiser's design for 60 dB and a transition of a tenth of the cutoff (Oppenheim and Schafer, §7.5.3). Published
/// scores were made with such a filter, and a sharper one moves them in the third decimal.
fn at_model_rate(samples: &[f32], rate: u32, go_on: &impl Fn() -> bool) -> Vec<f32> {
    if rate == RATE {
        return samples.to_vec();
    }
    let common = dsp::greatest_common_divisor(rate, RATE);
    let (up, down) = ((RATE / common) as usize, (rate / common) as usize);
    let cutoff = 0.5 / up.max(down) as f64;
    let half = (52.0 / (2.285 * TAU * 2.0 * cutoff / 10.0)).ceil() as usize;
    let bessel = |x: f64| {
        (1..30)
            .scan(1.0, |term, k| {
                *term *= (x / (2 * k) as f64).powi(2);
                Some(*term)
            })
            .sum::<f64>()
            + 1.0
    };
    let tap = |n: usize| {
        let t = n as f64 - half as f64;
        let sinc = if n == half { 1.0 } else { (2.0 * PI * cutoff * t).sin() / (2.0 * PI * cutoff * t) };
        (sinc * bessel(0.1102 * (60.0 - 8.7) * (1.0 - (t / half as f64).powi(2)).sqrt())) as f32
    };
    let taps: Vec<f32> = (0..=2 * half).map(tap).collect();
    let output = |m: usize| {
        let centre = m * down + half;
        let inputs = centre.saturating_sub(2 * half).div_ceil(up)..samples.len().min(centre / up + 1);
        inputs.map(|n| samples[n] * taps[centre - n * up]).sum()
    };
    (0..(samples.len() * up).div_ceil(down)).map(|m| if go_on() { output(m) } else { 0.0 }).collect()
}

fn frame_starts(length: usize) -> impl Iterator<Item = usize> {
    (0..length.saturating_sub(FRAME)).step_by(HOP)
}

/// Drops the frames in which the reference is 40 dB under its loudest.
fn without_silence(signals: [Vec<f32>; 2], window: &[f32]) -> [Vec<f32>; 2] {
    let frame = |samples: &[f32], start: usize| -> Vec<f32> {
        samples[start..].iter().zip(window).map(|(x, w)| x * w).collect()
    };
    let levels: Vec<_> =
        frame_starts(signals[0].len()).map(|start| (start, energy(&frame(&signals[0], start)))).collect();
    let threshold = 1e-4 * levels.iter().fold(0.0, |top, &(_, level)| level.max(top));
    let kept: Vec<usize> = levels.iter().filter(|(_, level)| *level > threshold).map(|&(start, _)| start).collect();
    signals.map(|samples| {
        let mut joined = vec![0.0; (kept.len() + 1) * HOP];
        for (index, &start) in kept.iter().enumerate() {
            joined[index * HOP..].iter_mut().zip(frame(&samples, start)).for_each(|(sum, x)| *sum += x);
        }
        joined
    })
}

/// Amplitudes in third-octave bands from 150 Hz, frames × bands.
fn envelopes(mut samples: Vec<f32>, window: &[f32]) -> Array2<f64> {
    let margin = [0.0; (FFT - FRAME) / 2];
    let edge = |band: usize| {
        (150.0 * 2f64.powf((2.0 * band as f64 - 1.0) / 6.0) * FFT as f64 / f64::from(RATE)).round() as usize
    };
    let edges: Vec<usize> = (0..=BANDS).map(edge).collect();
    let mut bands = Array2::zeros((frame_starts(samples.len()).count(), BANDS));
    samples.reserve_exact(2 * margin.len());
    samples.splice(..0, margin);
    samples.extend(margin);
    Stft::new(window.to_vec(), FFT, HOP).each_power(&samples, |frame, power| {
        for (amplitude, edges) in bands.outer_iter_mut().nth(frame).into_iter().flatten().zip(edges.windows(2)) {
            *amplitude = f64::from(power[edges[0]..edges[1]].iter().sum::<f32>()).sqrt();
        }
    });
    bands
}

fn norms(values: ArrayView2<f64>, axis: Axis) -> Array2<f64> {
    (values.pow2().sum_axis(axis).sqrt() + f64::EPSILON).insert_axis(axis)
}

/// `y` at the level of `x`, with its signal-to-distortion ratio held above -15 dB (Taal et al., equation 3).
fn clipped(x: ArrayView2<f64>, y: ArrayView2<f64>) -> Array2<f64> {
    let mut scaled = &y * &(norms(x, Axis(0)) / norms(y, Axis(0)));
    let ceiling = 1.0 + 10f64.powf(15.0 / 20.0);
    scaled.zip_mut_with(&x, |y, x| *y = y.min(x * ceiling));
    scaled
}

/// Zero mean and unit norm along `axis`.
fn standardized(values: ArrayView2<f64>, axis: Axis) -> Array2<f64> {
    let centred = &values - &(values.sum_axis(axis) / values.len_of(axis) as f64).insert_axis(axis);
    &centred / &norms(centred.view(), axis)
}
