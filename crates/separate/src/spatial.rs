//! Separates talkers with several microphones: a spatial mixture model that starts at their directions.

use device::Device;
use dsp::{Complex32, Stft};
use kernels::{Complexes, Hermitian, Reals};
use localize::Source;
use ndarray::{Array2, Array3, Axis};
use rayon::prelude::*;
use spatial_mixture::Pack;
use speech::RATE;
use support::{Progress, Result};

const STEPS: usize = 12;
/// The number of directions that stand for a room's reverberation.
const DIFFUSE_DIRECTIONS: usize = 36;

pub(crate) struct Spatial {
    stft: Stft,
    /// Frequency responses of the talkers, and then of directions all round: directions × microphones × bins.
    responses: Array3<Complex32>,
    talkers: usize,
}

impl Spatial {
    /// `None` for one microphone.
    pub fn new(device: &Device, talkers: &[Source], sample_rate: u32) -> Option<Self> {
        let around =
            device.angles.iter().step_by(device.angles.len().div_ceil(DIFFUSE_DIRECTIONS)).map(|&angle| (angle, None));
        let directions: Vec<_> = talkers.iter().map(|talker| (talker.angle, talker.elevation)).chain(around).collect();
        let (taps, size) = (device.array_responses(&directions)?, spatial_mixture::transform(RATE).size());
        let mut responses = Array3::zeros((directions.len(), taps.dim().1, size / 2));
        for (taps, mut row) in taps.lanes(Axis(2)).into_iter().zip(responses.lanes_mut(Axis(2))) {
            row.iter_mut().zip(dsp::spectrum(&taps.to_vec(), size)).for_each(|(out, value)| *out = value);
        }
        Some(Self { stft: spatial_mixture::transform(sample_rate), responses, talkers: talkers.len() })
    }

    /// Each talker's image at the first working microphone.
    pub fn split(&self, channels: &[&[f32]], progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let live = dsp::sound_channels(channels.len(), &dsp::faults(channels));
        let spectra: Vec<Array2<Complex32>> =
            live.par_iter().map(|&microphone| self.stft.analyze(channels[microphone])).collect();
        let pack = |start: usize| Pack::anchored(&spectra, start, self.anchors(&live, start));
        let separated =
            spatial_mixture::fit(spatial_mixture::starts(&self.stft).map(pack).collect(), STEPS, true, progress)?;
        let output =
            |talker: usize| self.stft.synthesize(&separated.source(talker, spectra[0].clone()), channels[0].len());
        Ok((0..self.talkers).into_par_iter().map(output).collect())
    }

    /// At a talker's distance, a room's reverberation is about as loud as the direct sound.
    fn anchors(&self, live: &[usize], start: usize) -> Vec<Hermitian> {
        let add = |covariance: &mut Hermitian, direction: usize, weight: f32| {
            let part =
                |&microphone: &usize| Complexes::of(|lane| self.responses[(direction, microphone, start + lane)]);
            let mut z: Vec<Complexes> = live.iter().map(part).collect();
            spatial_mixture::normalize(&mut z);
            covariance.update(1.0, Reals::all(weight), &z);
        };
        let (mut reverb, around) = (Hermitian::zeros(live.len()), self.talkers..self.responses.dim().0);
        around.clone().for_each(|direction| add(&mut reverb, direction, 1.0 / around.len() as f32));
        let mut anchors = vec![reverb; self.talkers];
        anchors.iter_mut().enumerate().for_each(|(talker, anchor)| add(anchor, talker, 1.0));
        anchors
    }
}
