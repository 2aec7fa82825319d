//! One cleaned channel from several. The denoiser's mask tells speech from noise, their covariances give the beams, and
//! a post-filter the rest. All of it happens within one frame, so the delay is that of one microphone.

mod aim;
mod beams;
mod post_filter;
mod refine;
mod watch;

pub use aim::Aim;
pub use post_filter::PostFilter;

use crate::learned::GainNetwork;
use crate::rumble::{Offset, tame};
use beams::{Covariances, Formed, Workspace};
use denoise::NoiseTracker;
use dsp::{Complex32, Fault, OverlapAdd};
use kernels::{Complexes, LANES, Reals, flat, inner, mean_power, wide};
use nmf::{Cancelled, Progress};
use refine::Refiner;
use speech::picker::BINS;
use std::array::from_fn;
use watch::Watch;

/// Bins over 8 kHz, of which the networks know nothing, get the mean of this many under it.
const TOP_BINS: usize = 32;
/// Frames after which delay-and-sum looks for its delays again, and the seconds that they may reach.
const REALIGNED: usize = 8;
const REACH_SECONDS: f32 = 0.0045;

pub enum Beam {
    Mvdr(Box<PostFilter>),
    DelayAndSum,
}

pub struct ArrayEnhancer {
    offsets: Vec<Offset>,
    stream: OverlapAdd,
    filter: Filter,
    refiner: Option<Refiner>,
}

#[derive(Clone)]
struct Denoiser(GainNetwork, NoiseTracker);

struct Filter {
    /// Of the microphones, and of the beam.
    denoisers: [Denoiser; 2],
    beam: Beam,
    aim: Option<Aim>,
    watch: Watch,
    covariances: Vec<Covariances>,
    workspace: Workspace,
    /// For delay-and-sum: packs × microphones.
    steering: Vec<Complexes>,
    frames: usize,
    sample_rate: u32,
}

/// For so many packs.
fn extended(values: &[f32], packs: usize) -> Vec<Reals> {
    let mut all = Reals::packed(values);
    all.resize(packs, Reals::all(kernels::sum(&values[BINS - TOP_BINS..]) / TOP_BINS as f32));
    all
}

impl Denoiser {
    fn mask(&mut self, power: &[Reals]) -> Vec<Reals> {
        let values: Vec<f32> = power.iter().flat_map(|pack| pack.0).take(self.1.power.len()).collect();
        self.1.update(&values);
        extended(&self.0.gains(&values, &self.1.power), power.len())
    }
}

impl ArrayEnhancer {
    pub fn new(microphones: usize, sample_rate: u32, denoiser: GainNetwork, beam: Beam, aim: Option<Aim>) -> Self {
        let stft = crate::transform(sample_rate);
        let denoiser = Denoiser(denoiser, NoiseTracker::new(stft.bins().min(BINS)));
        let filter = Filter {
            denoisers: [denoiser.clone(), denoiser],
            beam,
            aim,
            watch: Watch::new(microphones),
            covariances: Vec::new(),
            workspace: Workspace::new(microphones),
            steering: Vec::new(),
            frames: 0,
            sample_rate,
        };
        let offsets = (0..microphones).map(|_| Offset::new(sample_rate)).collect();
        Self { offsets, stream: OverlapAdd::new(stft, microphones), filter, refiner: None }
    }

    /// For a recording: cleaner still, and up to 12 s late.
    pub fn with_second_pass(self) -> Self {
        Self { refiner: Some(Refiner::new(self.filter.watch.live.len(), self.filter.sample_rate)), ..self }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<f32>, Cancelled> {
        let channels: &Vec<Vec<f32>> =
            &self.offsets.iter_mut().zip(channels).map(|(offset, own)| offset.removed(own)).collect();
        let cleaned = self.stream.push(channels, last, |spectra, samples| {
            self.filter.apply(spectra, samples);
            tame(&mut spectra[0]);
        });
        match &mut self.refiner {
            Some(refiner) => refiner.push(&cleaned, channels, last, progress),
            None => Ok(cleaned),
        }
    }

    /// The microphones that have been left out so far.
    pub fn faults(&self) -> &[Fault] {
        &self.filter.watch.ever
    }
}

impl Filter {
    fn apply(&mut self, spectra: &mut [Vec<Complex32>], samples: &[&[f32]]) {
        if samples.iter().all(|own| own.iter().all(|&sample| sample == own[0])) {
            return spectra[0].fill(Complex32::ZERO);
        }
        let (bins, changed) = (spectra[0].len(), self.watch.hear(samples));
        let (packs, count) = (bins.div_ceil(LANES), self.watch.live.len());
        if changed {
            (self.covariances, self.workspace) = (vec![Covariances::new(count); packs], Workspace::new(count));
            self.frames = 0;
            self.aim.iter_mut().for_each(|aim| aim.use_only(&self.watch.live));
        }
        let of = |pack: usize, own: usize| Complexes::of(|lane| spectra[own][(pack * LANES + lane).min(bins - 1)]);
        let frame: Vec<Complexes> = (0..packs * count).map(|at| of(at / count, self.watch.live[at % count])).collect();
        let cleaned = self.cleaned(&frame, count);
        for (bin, value) in spectra[0].iter_mut().enumerate() {
            *value = cleaned[bin / LANES].lane(bin % LANES);
        }
    }

    /// `frame` is packs × microphones.
    fn cleaned(&mut self, frame: &[Complexes], count: usize) -> Vec<Complexes> {
        let power: Vec<Reals> = frame.chunks_exact(count).map(|z| mean_power(z) + 1e-20).collect();
        let mut mask = self.denoisers[0].mask(&power);
        if count == 1 {
            return frame.iter().zip(&mask).map(|(&z, &gain)| z * gain).collect();
        }
        let wanted = self.aim.as_mut().map_or(1.0, |aim| aim.chance(frame, &power, &mask));
        mask.iter_mut().for_each(|mask| *mask = *mask * wanted);
        let mut again = |beam: &[Complexes]| {
            let heard: Vec<Reals> = beam.iter().zip(&power).map(|(beam, &power)| beam.power() + power * 1e-3).collect();
            self.denoisers[1].mask(&heard)
        };
        let cleaned = match &mut self.beam {
            Beam::Mvdr(post_filter) => {
                let mut formed = vec![Formed::default(); power.len()];
                wide!(for ((formed, covariances), z) in
                    formed.iter_mut().zip(&self.covariances).zip(frame.chunks_exact(count))
                {
                    *formed = covariances.form(z, &mut self.workspace);
                });
                let mut again = again(&formed.iter().map(|own| own.parts[1]).collect::<Vec<_>>());
                again.iter_mut().for_each(|mask| *mask = *mask * wanted);
                let mixes = post_filter.mixes(&formed, &power, [&mask, &again]);
                let [first, mvdr, wiener] = from_fn(|part| extended(flat(&mixes.row(part)), power.len()));
                let mix = |(pack, Formed { parts, .. }): (usize, &Formed)| {
                    parts[0] * first[pack] + parts[1] * mvdr[pack] + parts[2] * wiener[pack]
                };
                formed.iter().enumerate().map(mix).collect::<Vec<_>>()
            }
            Beam::DelayAndSum => {
                if self.frames.is_multiple_of(REALIGNED) {
                    self.steering = steering(&self.covariances, self.aim.as_ref(), count, self.sample_rate);
                }
                let sum = |(steering, z)| inner(steering, z) * Reals::all(1.0 / count as f32);
                let beam: Vec<Complexes> =
                    self.steering.chunks_exact(count).zip(frame.chunks_exact(count)).map(sum).collect();
                beam.iter().zip(again(&beam)).map(|(&beam, gain)| beam * gain).collect()
            }
        };
        wide!(for ((covariances, z), &mask) in self.covariances.iter_mut().zip(frame.chunks_exact(count)).zip(&mask) {
            covariances.learn(z, mask * mask);
        });
        self.frames += 1;
        cleaned
    }
}

/// Each microphone's delay after the first, by GCC-PHAT of the target's responses or else of the speech so far.
fn steering(covariances: &[Covariances], aim: Option<&Aim>, count: usize, sample_rate: u32) -> Vec<Complexes> {
    let mut columns = vec![Complexes::default(); covariances.len() * count];
    match aim {
        Some(aim) => columns
            .iter_mut()
            .zip(aim.target())
            .enumerate()
            .for_each(|(at, (column, &own))| *column = own.against(aim.target()[at - at % count])),
        None => covariances
            .iter()
            .zip(columns.chunks_exact_mut(count))
            .for_each(|(own, column)| own.speech.first_column(column)),
    }
    let size = crate::transform(sample_rate).size();
    let turn = |microphone: usize| {
        let at = |bin: usize| columns[bin / LANES * count + microphone].lane(bin % LANES);
        let cross: Vec<Complex32> =
            (0..=size / 2).map(|bin| at(bin) * f32::from(bin < BINS) / (at(bin).norm() + 1e-30)).collect();
        let (lag, prominence) = dsp::lag(&cross, (REACH_SECONDS * sample_rate as f32) as usize);
        if prominence > 0.0 { -std::f32::consts::TAU * lag / size as f32 } else { 0.0 }
    };
    let turns: Vec<f32> = (0..count).map(turn).collect();
    (0..columns.len())
        .map(|at| Complexes::of(|lane| Complex32::cis(turns[at % count] * (at / count * LANES + lane) as f32)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use network::ModelFile;

    /// `scripts/training/fixtures.py` writes the fixture, with covariances in double precision.
    #[test]
    fn the_beams_and_the_post_filter_are_those_of_the_training_code() {
        let model = |name: &str| ModelFile::read(&format!("../../models/{name}.npz")).unwrap();
        let beam = Beam::Mvdr(Box::new(PostFilter::new(&model("post-filter")).unwrap()));
        let mut filter = ArrayEnhancer::new(3, 16_000, GainNetwork::new(&model("gains")).unwrap(), beam, None).filter;
        let fixture = ModelFile::read("tests/fixtures/post-filter.npz").unwrap();
        let (samples, stft) = (fixture.numbers("samples").unwrap(), crate::transform(16_000));
        let [real, imaginary] = ["real", "imaginary"].map(|name| fixture.matrix(name, 18, BINS).unwrap());
        let mut error = 0.0;
        for frame in 0..18 {
            let heard: Vec<&[f32]> = samples.chunks(5000).map(|own| &own[frame * 256..][..512]).collect();
            let mut spectra = Vec::new();
            heard.iter().for_each(|own| stft.each_frame(own, |_, spectrum| spectra.push(spectrum.to_vec())));
            filter.apply(&mut spectra, &heard);
            let off = |bin: usize| spectra[0][bin] - Complex32::new(real[(frame, bin)], imaginary[(frame, bin)]);
            error += (0..BINS).map(|bin| off(bin).norm_sqr()).sum::<f32>();
        }
        assert!(error < 1e-6 * (real.pow2().sum() + imaginary.pow2().sum()), "{error}");
    }
}
