//! Calibration from speech alone. The response estimator gives the response in each recording, and the talkers' own
//! spectra average out.

use crate::energy::fine_freqs;
use device::ripple::Ripple;
use dsp::{Band, Recording, Spectra, Stft};
use kernels::{Whitener, centred, mean_row, product};
use ndarray::{Array1, Array2, aview1};
use speech::frames::{self, BINS, Frames, bins_of, frequency};
use speech::{RATE, ResponseEstimator, speech_presence};
use support::Result;

const WINDOW: usize = 4096;
/// Fine structure is kept if two halves of the talkers agree on it at least this well.
const LEAST_AGREEMENT: f32 = 0.25;

/// Speech has syllables, so its level keeps jumping in all bands at once. A sweep or a burst of noise does not.
pub fn is_speech(estimator: &ResponseEstimator, recording: &Recording) -> bool {
    let frames = Frames::new(&recording.samples()[..recording.samples().len().min(12 * RATE as usize)]);
    let usable = bins_of(recording.band);
    let speech_probabilities: Vec<f32> =
        frames.blocks().into_iter().flat_map(|block| estimator.speech_probabilities(&frames, block, &usable)).collect();
    let levels = frames.power.sum_axis(ndarray::Axis(1)).ln().to_vec();
    let jumps =
        levels.iter().zip(levels.iter().skip(4)).filter(|(before, after)| (*after - *before).abs() > 1.0).count();
    speech_presence(&speech_probabilities) > 0.9 && jumps * 6 > levels.len()
}

pub struct SpeechMeasurement {
    precision: Array2<f32>,
    /// The sum of each estimate times its precision.
    weighted: Array1<f32>,
    /// The fine structure of the even and of the odd recordings.
    halves: [Ripple; 2],
    recordings: usize,
    band: Band,
}

impl Default for SpeechMeasurement {
    fn default() -> Self {
        let halves = [(); 2].map(|()| Ripple::new(WINDOW));
        Self {
            precision: Array2::zeros((BINS, BINS)),
            weighted: Array1::zeros(BINS),
            halves,
            recordings: 0,
            band: Band::ALL,
        }
    }
}

impl SpeechMeasurement {
    pub fn add(&mut self, estimator: &ResponseEstimator, recording: &Recording) -> Result<()> {
        recording.require_sound(frames::WINDOW)?;
        self.band = self.band.within(recording.band);
        let usable = bins_of(recording.band);
        let frames = Frames::new(recording.samples());
        for block in frames.blocks() {
            let estimate =
                estimator.estimate(&estimator.attend(&frames, block.clone(), &usable), 0..block.len(), &usable);
            let precision = inverse(estimate.covariance + 1.0);
            let response = aview1(&estimate.response);
            self.weighted += &precision.dot(&(&response - response.sum() / BINS as f32));
            self.precision += &precision;
        }
        self.halves[self.recordings % 2].add(&Stft::hann(WINDOW, WINDOW / 4), recording.samples(), false);
        self.recordings += 1;
        Ok(())
    }
}

fn inverse(matrix: Array2<f32>) -> Array2<f32> {
    let mut root = Array2::eye(matrix.nrows());
    Whitener::new(matrix).whiten(&mut root);
    product(&root.t(), &root)
}

pub fn speech_responses(directions: &[SpeechMeasurement]) -> Spectra {
    let stacked = |row: &dyn Fn(&SpeechMeasurement) -> Array1<f32>| {
        let values: Vec<f32> = directions.iter().flat_map(row).collect();
        Array2::from_shape_vec((directions.len(), values.len() / directions.len()), values).expect("rows of one length")
    };
    let coarse = centred(stacked(&|direction| inverse(direction.precision.clone()).dot(&direction.weighted)));
    let freqs = fine_freqs(RATE)[..WINDOW / 2].to_vec();
    let mut power =
        Spectra { freqs: (0..BINS).map(frequency).collect(), magnitudes: (coarse / 2.0).exp() }.power_at(&freqs, 0.0);

    let [even, odd] = [0, 1].map(|half| stacked(&|direction| direction.halves[half].mean()));
    let [a, b] = [&even, &odd].map(|ripples| ripples - &mean_row(ripples));
    let agreement = (&a * &b).sum() / (a.pow2().sum() * b.pow2().sum()).sqrt().max(1e-9);
    if agreement > LEAST_AGREEMENT {
        power *= &((even + odd) / 2.0).exp();
    }
    Spectra { freqs, magnitudes: power.sqrt() }
        .limited(directions.iter().fold(Band::ALL, |band, direction| band.within(direction.band)))
}
