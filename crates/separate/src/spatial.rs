//! Separates talkers with several microphones: a spatial mixture model that starts at their directions.

use crate::block::Block;
use device::Device;
use dsp::{Complex32, Stft};
use kernels::{Complexes, Hermitian, Reals};
use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;
use spatial_mixture::Pack;
use speech::RATE;
use support::{Progress, Result};

/// The number of directions that stand for a room's reverberation.
const DIFFUSE_DIRECTIONS: usize = 36;

pub(crate) struct Spatial {
    stft: Stft,
    /// The frequency responses of directions all round.
    around: Array3<Complex32>,
    close_pairs: Array2<bool>,
    sample_rate: u32,
}

/// Directions × microphones × bins. `None` for one microphone.
fn frequency_responses(device: &Device, directions: &[(f32, Option<f32>)]) -> Option<Array3<Complex32>> {
    let (taps, size) = (device.array_responses(directions)?, spatial_mixture::transform(RATE).size());
    let mut responses = Array3::zeros((directions.len(), taps.dim().1, size / 2));
    for (taps, mut row) in taps.lanes(Axis(2)).into_iter().zip(responses.lanes_mut(Axis(2))) {
        row.iter_mut().zip(dsp::spectrum(&taps.to_vec(), size)).for_each(|(out, value)| *out = value);
    }
    Some(responses)
}

impl Spatial {
    /// `None` for one microphone.
    pub fn new(device: &Device, sample_rate: u32) -> Option<Self> {
        let around = device.angles.iter().step_by(device.angles.len().div_ceil(DIFFUSE_DIRECTIONS));
        let around = frequency_responses(device, &around.map(|&angle| (angle, None)).collect::<Vec<_>>())?;
        Some(Self {
            stft: spatial_mixture::transform(sample_rate),
            around,
            close_pairs: device.array.as_ref()?.close_pairs(),
            sample_rate,
        })
    }

    /// Each talker's image at the first working microphone.
    pub fn split(&self, device: &Device, block: &Block, steps: usize, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let directions: Vec<_> = block.talkers.iter().map(|talker| (talker.angle, talker.elevation)).collect();
        let (mut responses, talkers) = (frequency_responses(device, &directions).expect("an array"), directions.len());
        let mut around = std::borrow::Cow::Borrowed(&self.around);
        for channel in dsp::inverted(block.channels, self.sample_rate, block.live, |a, b| self.close_pairs[[a, b]]) {
            for responses in [&mut responses, around.to_mut()] {
                responses.index_axis_mut(Axis(1), channel).mapv_inplace(|value| -value);
            }
        }
        let images = spatial_mixture::in_groups(block.live, |group| {
            let spectra: Vec<Array2<Complex32>> =
                group.par_iter().map(|&microphone| self.stft.analyze(block.channels[microphone])).collect();
            let priors: Vec<f32> = (0..spectra[0].nrows() * talkers)
                .map(|at| block.prior(at % talkers, at / talkers, &self.stft))
                .collect();
            let pack = |start: usize| {
                Pack::anchored(&spectra, start, Self::anchors(&responses, &around, group, start)).with_priors(&priors)
            };
            let separated =
                spatial_mixture::fit(spatial_mixture::starts(&self.stft).map(pack).collect(), steps, true, progress)?;
            Ok((0..talkers).into_par_iter().map(|talker| separated.source(talker, spectra[0].clone())).collect())
        })?;
        Ok(images.par_iter().map(|image| self.stft.synthesize(image, block.channels[0].len())).collect())
    }

    /// At a talker's distance, a room's reverberation is about as loud as the direct sound.
    fn anchors(
        talkers: &Array3<Complex32>,
        around: &Array3<Complex32>,
        microphones: &[usize],
        start: usize,
    ) -> Vec<Hermitian> {
        let mut z = vec![Complexes::default(); microphones.len()];
        let mut add = |covariance: &mut Hermitian, responses: &Array3<Complex32>, direction: usize, weight: f32| {
            for (part, &microphone) in z.iter_mut().zip(microphones) {
                *part = Complexes::of(|lane| responses[(direction, microphone, start + lane)]);
            }
            spatial_mixture::normalize(&mut z);
            covariance.update(1.0, Reals::all(weight), &z);
        };
        let (mut reverb, count) = (Hermitian::zeros(microphones.len()), around.dim().0);
        (0..count).for_each(|direction| add(&mut reverb, around, direction, 1.0 / count as f32));
        let mut anchors = vec![reverb; talkers.dim().0];
        anchors.iter_mut().enumerate().for_each(|(talker, anchor)| add(anchor, talkers, talker, 1.0));
        anchors
    }
}
