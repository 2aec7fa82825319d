//! A second pass, for recordings. Frames that are short enough for a live stream hold little of the reverberation; long
//! ones let a spatial mixture model learn the whole of how the speech and the noise reach the microphones. The first
//! pass's mask guides it.

use dsp::{Complex32, Stft};
use kernels::Reals;
use ndarray::{Array2, Axis, Zip};
use rayon::prelude::*;
use spatial_mixture::{Blocks, Pack, pack_at};
use speech_models::{Denoiser, Model};
use support::{Cancelled, Progress};

const STEPS: usize = 6;
/// The first pass's mask is kept this far from 0 and 1.
const LEAST_PROBABILITY: f32 = 0.03;
/// The second pass's share of the output, in bins of which the noise has at least the second share. In clean ones it
/// would only split the speech in two.
const SHARE: f32 = 0.85;
const NOISY: f32 = 0.1;
/// The first pass's share of the end result, which bounds the harm where the mixture goes astray. An aimed beam does
/// without, since its first pass still holds much of the other talkers.
const FIRST_SHARE: f32 = 0.25;

pub(super) struct Refiner {
    stft: Stft,
    blocks: Blocks,
    /// The mixture takes out what comes from elsewhere, and leaves noise that comes from everywhere.
    denoiser: Denoiser,
    first: Vec<f32>,
    first_share: f32,
}

impl Refiner {
    pub fn new(microphones: usize, sample_rate: u32, model: Model, is_aimed: bool) -> Self {
        Self {
            stft: spatial_mixture::transform(sample_rate),
            blocks: Blocks::new(microphones + 1, 1, sample_rate),
            denoiser: Denoiser::new(model, sample_rate),
            first: Vec::new(),
            first_share: if is_aimed { 0.0 } else { FIRST_SHARE },
        }
    }

    pub fn push(
        &mut self,
        cleaned: &[f32],
        channels: &[Vec<f32>],
        last: bool,
        progress: &Progress,
    ) -> Result<Vec<f32>, Cancelled> {
        let inputs: Vec<&[f32]> = [cleaned].into_iter().chain(channels.iter().map(Vec::as_slice)).collect();
        let work = |block: &[&[f32]]| Ok(vec![refined(&self.stft, block[0], &block[1..], progress)?]);
        let second = self.denoiser.push(&self.blocks.push(&inputs, last, work)?[0], last);
        self.first.extend_from_slice(cleaned);
        Ok(self
            .first
            .drain(..second.len())
            .zip(second)
            .map(|(first, refined)| refined + self.first_share * (first - refined))
            .collect())
    }
}

fn refined(stft: &Stft, cleaned: &[f32], channels: &[&[f32]], progress: &Progress) -> Result<Vec<f32>, Cancelled> {
    let live = dsp::sound_channels(channels.len(), &dsp::faults_anywhere(channels, &[]));
    if live.len() < 2 {
        return Ok(cleaned.to_vec());
    }
    let (first, mut speech) = (stft.analyze(channels[live[0]]), stft.analyze(cleaned));
    let noise = &first - &speech;
    let probabilities = |start: usize| {
        let of_frame = |frame: usize| {
            let [kept, taken] = [&speech, &noise].map(|spectrogram| pack_at(spectrogram, frame, start).power() + 1e-24);
            let probability = (kept / (kept + taken))
                .map(|probability| probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY));
            [probability, Reals::all(1.0) - probability]
        };
        (0..speech.nrows()).flat_map(of_frame).collect()
    };
    let again = spatial_mixture::in_groups(&live, |group| {
        let spectra: Vec<Array2<Complex32>> =
            group.par_iter().map(|&microphone| stft.analyze(channels[microphone])).collect();
        let packs = spatial_mixture::starts(stft).map(|start| Pack::guided(&spectra, start, 2, probabilities(start)));
        Ok(vec![spatial_mixture::fit(packs.collect(), STEPS, false, progress)?.source(0, first.clone())])
    })?;
    let bins = spatial_mixture::starts(stft).len() * kernels::LANES;
    let [taken, all] = [&noise, &first].map(|spectrogram| spectrogram.mapv(|value| value.norm_sqr()).sum_axis(Axis(0)));
    let mut shares = (taken / (all + 1e-24)).mapv(|noise_share| SHARE * (noise_share / NOISY).min(1.0));
    shares.iter_mut().skip(bins).for_each(|share| *share = 0.0);
    Zip::from(&mut speech)
        .and(&again[0])
        .and_broadcast(&shares)
        .for_each(|first, &second, &share| *first += (second - *first) * share);
    Ok(stft.synthesize(&speech, cleaned.len()))
}
