//! Notches out steady tones above the band that the denoisers hear, as of a power supply or a screen. It adds no delay,
//! and a signal with no such tone passes as it is.

use dsp::Stft;
use std::f64::consts::{PI, TAU};

/// Hertz from which tones are looked for, and the width of a notch.
const LOWEST: f32 = 7800.0;
const WIDTH: f64 = 300.0;
/// Each bin's background is its least power over so many frames of about 40 ms.
const FRAMES: usize = 12;
/// A tone's background has this many times the power of the highest among the bins that are so far away on either side.
const PROMINENCE: f32 = 30.0;
const AROUND: std::ops::Range<usize> = 4..10;
/// Quieter ones than this amplitude (-90 dB of full scale) are left alone.
const FAINTEST: f32 = 3e-5;
const MOST: usize = 4;

/// A second-order notch (Regalia, Mitra and Vaidyanathan, 1988): the mean of the input and an all-pass filter's output.
struct Notch {
    hertz: f64,
    state: [f64; 2],
}

pub(crate) struct Whine {
    stft: Stft,
    rate: f64,
    frame: Vec<f32>,
    /// The power of the last frames.
    powers: Vec<Vec<f32>>,
    notches: Vec<Notch>,
}

impl Whine {
    /// `None` at a rate that has no such band.
    pub fn new(sample_rate: u32) -> Option<Self> {
        let size = (sample_rate as usize / 32).next_power_of_two();
        let (stft, rate) = (Stft::hann(size, size), sample_rate.into());
        (sample_rate > 16_000).then(|| Self { stft, rate, frame: Vec::new(), powers: Vec::new(), notches: Vec::new() })
    }

    /// Takes from `output` the tones that its `input` has had so far.
    pub fn remove(&mut self, input: &[f32], output: &mut [f32]) {
        let (width, mut done) = ((PI * WIDTH / self.rate).tan(), 0);
        while done < input.len() {
            let part = done..input.len().min(done + self.stft.size() - self.frame.len());
            for Notch { hertz, state } in &mut self.notches {
                let pole = (1.0 - width) / (1.0 + width);
                let centre = -(TAU * *hertz / self.rate).cos() * (1.0 + pole);
                for sample in &mut output[part.clone()] {
                    let inner = f64::from(*sample) - centre * state[0] - pole * state[1];
                    *sample = 0.5 * (*sample + (pole * inner + centre * state[0] + state[1]) as f32);
                    *state = [if inner.abs() < 1e-20 { 0.0 } else { inner }, state[0]];
                }
            }
            done = part.end;
            self.frame.extend_from_slice(&input[part]);
            if self.frame.len() == self.stft.size() {
                self.listen();
            }
        }
    }

    fn listen(&mut self) {
        self.stft.each_power(&std::mem::take(&mut self.frame), |_, power| self.powers.push(power.to_vec()));
        if self.powers.len() < FRAMES {
            return;
        }
        let least = |bin: usize| self.powers.iter().map(|power| power[bin]).fold(f32::MAX, f32::min);
        let (spacing, bins) = (self.rate / self.stft.size() as f64, self.stft.bins());
        let first = (f64::from(LOWEST) / spacing) as usize;
        let floor: Vec<f32> = (0..bins).map(|bin| if bin + AROUND.end < first { 0.0 } else { least(bin) }).collect();
        let is_tone = |&bin: &usize| {
            let around = AROUND.flat_map(|step| [floor[bin - step], floor[(bin + step).min(bins - 1)]]);
            floor[bin] > floor[bin - 1]
                && floor[bin] >= floor[bin + 1]
                && floor[bin] > (FAINTEST * bins as f32 / 2.0).powi(2)
                && floor[bin] > PROMINENCE * around.fold(0.0, f32::max)
        };
        let mut tones: Vec<usize> = (first..bins - AROUND.start).filter(is_tone).collect();
        tones.sort_by(|&a, &b| floor[b].total_cmp(&floor[a]));
        let mut before = std::mem::take(&mut self.notches);
        for &bin in tones.iter().take(MOST) {
            let [low, top, high] = [bin - 1, bin, bin + 1].map(|bin| f64::from(floor[bin] + 1e-30).ln());
            let hertz = spacing * (bin as f64 + 0.5 * (high - low) / (2.0 * top - low - high));
            let same = before.iter().position(|notch| (notch.hertz - hertz).abs() < WIDTH / 2.0);
            self.notches.push(Notch { hertz, state: same.map_or([0.0; 2], |at| before.swap_remove(at).state) });
        }
        // A long sibilant can cover a tone, which is then still as loud as it was.
        let is_covered = |notch: &Notch| {
            floor[(notch.hertz / spacing).round() as usize] > (FAINTEST * bins as f32).powi(2) * PROMINENCE
        };
        self.notches.extend(before.into_iter().filter(is_covered));
        self.notches.truncate(MOST);
        self.powers.remove(0);
    }
}
