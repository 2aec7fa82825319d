//! The direct-path mask: a small network that gives each time-frequency bin of an array's spectrogram the probability
//! that a talker's direct sound dominates it. It sees no geometry, so one set of weights serves every array.
//! `scripts/training/picker.py` defines it.

mod features;
mod stream;

pub use stream::MaskStream;

use crate::frames::{HOP, WINDOW};
use features::Features;
use kernels::{add_product, exp, flat, flat_mut, ln, mean_row, wide};
use ndarray::{Array2, Array4, Axis};
use network::{Dense, ModelFile, Result, add_rectified, rectified, sigmoid};

pub const BINS: usize = 256;
const BANDS: usize = 32;
const FINE_BINS: usize = 32;
const HINTS: usize = 2;
const BIN_UNITS: usize = 8;
const BIN_INPUTS: usize = 10 + HINTS;
const FRAME_INPUTS: usize = 2 * BANDS + FINE_BINS;
/// The dilation of each convolution over time, in frames.
const STEPS: [usize; 3] = [1, 3, 8];

/// `total` of the sum and the number of each band's bins: eight bands of 2, eight of 4, six of 8 and ten of 16.
#[inline(always)]
fn pool(values: &[f32; BINS], total: impl Fn(f32, f32) -> f32, bands: &mut [f32]) {
    #[inline(always)]
    fn run<const WIDTH: usize>(values: &[f32], total: &impl Fn(f32, f32) -> f32, bands: &mut [f32]) {
        for (band, bins) in bands.iter_mut().zip(values.as_chunks::<WIDTH>().0) {
            *band = total(bins.iter().sum(), WIDTH as f32);
        }
    }
    run::<2>(&values[..16], &total, &mut bands[..8]);
    run::<4>(&values[16..48], &total, &mut bands[8..16]);
    run::<8>(&values[48..96], &total, &mut bands[16..22]);
    run::<16>(&values[96..], &total, &mut bands[22..BANDS]);
}

/// Each band's value, in each of its bins.
#[inline(always)]
fn spread(bands: &[f32], values: &mut [f32]) {
    #[inline(always)]
    fn run<const WIDTH: usize>(bands: &[f32], values: &mut [f32]) {
        values.as_chunks_mut::<WIDTH>().0.iter_mut().zip(bands).for_each(|(bins, &band)| *bins = [band; WIDTH]);
    }
    run::<2>(&bands[..8], &mut values[..16]);
    run::<4>(&bands[8..16], &mut values[16..48]);
    run::<8>(&bands[16..22], &mut values[48..96]);
    run::<16>(&bands[22..BANDS], &mut values[96..BINS]);
}

/// `out[f] = (values[f - below] + values[f + above]) / 2`, and the edges repeat.
#[inline(always)]
fn beside(values: &[f32; BINS], below: usize, above: usize, out: &mut [f32; BINS]) {
    for bin in 2..BINS - 2 {
        out[bin] = 0.5 * (values[bin - below] + values[bin + above]);
    }
    for bin in [0, 1, BINS - 2, BINS - 1] {
        out[bin] = 0.5 * (values[bin.saturating_sub(below)] + values[(bin + above).min(BINS - 1)]);
    }
}

pub struct DirectPathMask {
    frame: Dense,
    context: [Dense; 3],
    clip: Dense,
    hints: Dense,
    bin_layer: Dense,
    output: Dense,
}

impl DirectPathMask {
    pub fn new(file: &ModelFile) -> Result<Self> {
        let features = [("sampleRate", crate::RATE as usize), ("window", WINDOW), ("hop", HOP), ("bins", BINS)];
        file.require("picker", &features)?;
        file.require("picker", &[("bands", BANDS), ("fineBins", FINE_BINS), ("hints", HINTS), ("cell", BIN_UNITS)])?;
        let width = file.size("context")?;
        let dense = |name: &str, inputs: usize, outputs: usize| Dense::new(file, name, inputs, outputs);
        let context = |name: &str| dense(name, 3 * width, width);
        Ok(Self {
            frame: dense("frame", FRAME_INPUTS, width)?,
            context: [context("context0")?, context("context1")?, context("context2")?],
            clip: dense("clip", width, width)?,
            hints: dense("hints", width, HINTS * BANDS)?,
            bin_layer: dense("cell", BIN_INPUTS, BIN_UNITS)?,
            output: dense("chance", BIN_UNITS, 1)?,
        })
    }

    /// The mask, frames × bins, and the `Stft::planes` of those frames, of which there must be one at least.
    pub fn probabilities(&self, channels: &[&[f32]]) -> (Array2<f32>, Array4<f32>) {
        let (features, planes) = Features::new(channels, None);
        (self.of_frames(features, 0), planes)
    }

    /// The mask of the frames from `first` on.
    fn of_frames(&self, mut features: Features, first: usize) -> Array2<f32> {
        let usual_level = features.centre();
        let (hints, last) = (self.hints(&features, &usual_level), features.frames() - 1);
        let mut probabilities = Array2::zeros((features.frames() - first, BINS));
        let (mut bin_inputs, mut hidden) = (Array2::zeros((BIN_INPUTS, BINS)), Array2::zeros((BIN_UNITS, BINS)));
        let [level, above, before] =
            [&features.level, &features.above, &features.before].map(|all| flat(all).as_chunks::<BINS>().0);
        let (outputs, bias) = (flat(&self.output.weights), self.output.bias[0]);
        wide!(for (frame, probabilities) in (first..).zip(flat_mut(&mut probabilities).as_chunks_mut::<BINS>().0) {
            let at = |by: isize| frame.saturating_add_signed(by).min(last);
            let rows = flat_mut(&mut bin_inputs).as_chunks_mut::<BINS>().0;
            for (row, by) in [0, -1, -2, 1].into_iter().enumerate() {
                rows[row].iter_mut().zip(&level[at(by)]).for_each(|(input, level)| *input = 0.5 * level);
            }
            beside(&level[frame], 1, 1, &mut rows[4]);
            beside(&level[frame], 2, 2, &mut rows[5]);
            beside(&above[frame], 1, 0, &mut rows[6]);
            beside(&above[at(-1)], 1, 0, &mut rows[7]);
            (rows[8], rows[9]) = (before[frame], before[at(1)]);
            for hint in 0..HINTS {
                spread(&flat(&hints)[(frame * HINTS + hint) * BANDS..], &mut rows[10 + hint]);
            }
            *probabilities = rows[10];
            for (row, &bias) in flat_mut(&mut hidden).as_chunks_mut::<BINS>().0.iter_mut().zip(&self.bin_layer.bias) {
                *row = [bias; BINS];
            }
            add_product(&self.bin_layer.weights.t(), &bin_inputs, &mut hidden);
            for (row, weight) in flat(&hidden).as_chunks::<BINS>().0.iter().zip(outputs) {
                probabilities
                    .iter_mut()
                    .zip(row)
                    .for_each(|(sum, &unit)| *sum += weight * if unit > 0.0 { unit } else { 0.0 });
            }
            probabilities.iter_mut().for_each(|logit| *logit = sigmoid(*logit + bias));
        });
        probabilities
    }

    /// Each frame's context features, for each band.
    fn hints(&self, features: &Features, usual_level: &[f32]) -> Array2<f32> {
        let mut frames = Array2::zeros((features.level.nrows(), FRAME_INPUTS));
        let scale: [f32; BINS] = std::array::from_fn(|bin| exp(-usual_level[bin]));
        let mut values = [0.0; BINS];
        wide!(for (frame, row) in flat_mut(&mut frames).chunks_exact_mut(FRAME_INPUTS).enumerate() {
            let [level, above, before] =
                [&features.level, &features.above, &features.before].map(|all| &flat(all)[frame * BINS..]);
            let power = &flat(&features.power)[frame * (BINS + 1)..];
            values.iter_mut().zip(power.iter().zip(&scale)).for_each(|(value, (power, scale))| *value = power * scale);
            pool(&values, |sum, _| sum, &mut row[..BANDS]);
            row[..BANDS].iter_mut().for_each(|band| *band = 0.5 * ln(*band));
            values
                .iter_mut()
                .zip(above.iter().zip(before))
                .for_each(|(value, (above, before))| *value = above + before);
            pool(&values, |sum, width| sum / width, &mut row[BANDS..2 * BANDS]);
            row[2 * BANDS..].iter_mut().zip(&level[2..]).for_each(|(fine, level)| *fine = 0.5 * level);
        });
        let mut bands = frames.slice_axis_mut(Axis(1), (..BANDS).into());
        bands -= &mean_row(&bands);
        let mut hidden = rectified(self.frame.apply(&frames));
        for (index, (layer, step)) in self.context.iter().zip(STEPS).enumerate() {
            let more = layer.convolve(&hidden, step);
            add_rectified(&mut hidden, more);
            if index == 0 {
                hidden += &self.clip.apply(&mean_row(&hidden).insert_axis(Axis(0)));
            }
        }
        self.hints.apply(&hidden)
    }
}
