//! The self-test's talkers. They stand between the calibrated angles, of which nothing was measured, so what the body
//! does there is drawn at random, as far from the neighbours as directions of this body usually are from each other.

use crate::direct::Room;
use device::Grid;
use dsp::{Spectra, add_at_snr, convolve, energy, minimum_phase, normal};
use fastrand::Rng;
use kernels::{flat, logarithm, mean_row};
use ndarray::{Array1, Array2, Axis};
use speech::RATE;

const BINS: usize = 257;
const SNR: f32 = 30.0;
/// The least and the largest distance of a talker, in units of the loudspeaker's.
const NEAREST: f32 = 0.7;
const FARTHEST: f32 = 1.5;
/// The exponent on angle and frequency with which two directions decorrelate: 2 is a smooth body, 1 a rough one.
const SMOOTHNESS: f32 = 1.7;
/// Degrees times bins at which the directions of a body 25 cm wide have decorrelated. It is assumed of a body whose
/// calibrated neighbours have nothing in common.
const LEAST_SCALE: f32 = 1700.0;
/// What a response cut from a room's has wrong, as a share of what directions differ by. Without it, its own errors
/// would pass for direction. Fitted so that the self-test matches `scripts/measure/homes.py`.
const ROOM_ERROR: f32 = 0.3;

pub(super) struct Talkers {
    grid: Grid,
    /// The log power less the mean over directions: directions × bins.
    deviations: Array2<f32>,
    common: Array1<f32>,
    /// The response to a diffuse field.
    diffuse: Vec<f32>,
    /// For each bin, minus the log correlation of directions one degree apart.
    parting: Array1<f32>,
    room: Option<Room>,
}

impl Talkers {
    /// `responses` has a row for each of the `angles`.
    pub fn new(angles: &[f32], responses: &Spectra, room: Option<Room>) -> Self {
        let freqs: Vec<f32> = (0..BINS).map(|bin| (bin * RATE as usize / 2) as f32 / (BINS - 1) as f32).collect();
        let (power, grid) = (responses.unit_peak().power_at(&freqs, freqs[1]), Grid::new(angles));
        let (mean, diffuse) = (mean_row(&power) + 1e-12, minimum_phase(flat(&mean_row(&power).sqrt())));
        let logs = logarithm(power + &(&mean * 0.01));
        let common = mean_row(&logs);
        let deviations = logs - &common;
        Self { parting: parting(&grid, &deviations), grid, deviations, common, diffuse, room }
    }

    /// The `index`th of `count` talkers, who are spread evenly over the calibrated arcs: their angle and their clip.
    pub fn speak(&self, voice: &[f32], index: usize, count: usize) -> (f32, Vec<f32>) {
        let rng = &mut Rng::with_seed(index as u64);
        let point = self.grid.points[((index as f32 + rng.f32()) / count as f32 * self.grid.points.len() as f32)
            as usize
            % self.grid.points.len()];
        let (here, there, gap) = (point.direction, self.grid.next[point.direction], self.grid.gap(point.direction));
        let stranger = self.deviations.row(
            (here + self.deviations.nrows() / 4 + dsp::below(rng, self.deviations.nrows().div_ceil(2)))
                % self.deviations.nrows(),
        );
        let sign = if rng.bool() { 1.0 } else { -1.0 };
        let error = if self.room.is_some() { ROOM_ERROR } else { 0.0 };
        // Simple kriging between the two neighbours (Cressie, Statistics for Spatial Data, §3.2).
        let spans = [point.fraction * gap, (1.0 - point.fraction) * gap, gap].map(|degrees| degrees.powf(SMOOTHNESS));
        let magnitude = |bin: usize| {
            let [a, b, both] = spans.map(|span| (-self.parting[bin] * span).exp());
            let (near, far) = if both > 0.9999 {
                (1.0 - point.fraction, point.fraction)
            } else {
                ((a - both * b) / (1.0 - both * both), (b - both * a) / (1.0 - both * both))
            };
            let unknown = ((1.0 - near * a - far * b).max(0.0) + error * error).sqrt();
            let known = (near * self.deviations[(here, bin)] + far * self.deviations[(there, bin)])
                * (1.0 - error * error).sqrt();
            (0.5 * (self.common[bin] + known + sign * unknown * stranger[bin])).exp()
        };
        let mut response = minimum_phase(&(0..BINS).map(magnitude).collect::<Vec<_>>());
        if let Some(room) = self.room {
            let direct = std::mem::replace(&mut response, self.reverb(room, rng));
            response.iter_mut().zip(direct).for_each(|(sum, tap)| *sum += tap);
        }
        let mut clip = convolve(voice, &response);
        clip.truncate(voice.len());
        let noise = dsp::white_noise(clip.len(), rng);
        add_at_snr(&mut clip, &noise, SNR);
        (point.angle, clip)
    }

    /// An exponentially decaying tail from all sides (Polack, 1993).
    fn reverb(&self, room: Room, rng: &mut Rng) -> Vec<f32> {
        let (taps, gap) = (room.rt60 * RATE as f32, (room.first_reflection.unwrap_or(0.005) * RATE as f32) as usize);
        let tail = (0..gap + (0.6 * taps) as usize)
            .map(|tap| f32::from(tap >= gap) * normal(rng) * 1e-3f32.powf(tap as f32 / taps));
        let mut tail: Vec<f32> = tail.collect();
        let distance = NEAREST + (FARTHEST - NEAREST) * rng.f32();
        let gain = distance * 10f32.powf(-room.direct_to_reverb / 20.0) / energy(&tail).sqrt() as f32;
        tail.iter_mut().for_each(|tap| *tap *= gain);
        convolve(&tail, &self.diffuse)
    }
}

/// Fits the correlation of neighbours as `exp(-(degrees · bin / scale)^SMOOTHNESS)`. Even on a coarse grid the low
/// frequencies of neighbours are alike, and they give the scale.
fn parting(grid: &Grid, deviations: &Array2<f32>) -> Array1<f32> {
    let pairs: Vec<usize> = (0..deviations.nrows()).filter(|&direction| grid.next[direction] != direction).collect();
    let gap = pairs.iter().map(|&direction| grid.gap(direction)).sum::<f32>() / pairs.len().max(1) as f32;
    let nexts: Vec<usize> = pairs.iter().map(|&direction| grid.next[direction]).collect();
    let (a, b) = (deviations.select(Axis(0), &pairs), deviations.select(Axis(0), &nexts));
    let (shared, variance) = (mean_row(&(&a * &b)), mean_row(&(a.pow2() + b.pow2())) / 2.0);
    let at_scale = |scale: f32| Array1::from_shape_fn(BINS, |bin| (bin as f32 / scale).powf(SMOOTHNESS));
    let misfit = |parting: &Array1<f32>| {
        let error = &shared - &((parting * -gap.powf(SMOOTHNESS)).exp() * &variance);
        (error.pow2() / (&variance + 1e-6)).sum()
    };
    let candidates =
        (0..60).map(|step| at_scale(LEAST_SCALE * 1.07f32.powi(step))).map(|parting| (misfit(&parting), parting));
    candidates.min_by(|a, b| a.0.total_cmp(&b.0)).expect("candidates").1
}
