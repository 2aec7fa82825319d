//! One cleaned channel from several. The denoiser tells speech from noise at the first microphone, their covariances
//! give a beamformer, and the denoiser cleans its output too. The two work side by side, so the latency is that of one
//! microphone.

mod beams;
mod monitor;
mod refine;
mod target;

pub use target::Target;

use crate::DryMix;
use crate::rumble::Offset;
use beams::Beams;
use dsp::{Complex32, Fault, OverlapAdd};
use kernels::{Complexes, LANES, Reals, inner, mean_power};
use monitor::ChannelMonitor;
use refine::Refiner;
use speech_models::{BATCH, BINS, Frames, Model};
use std::collections::VecDeque;
use support::{Cancelled, Progress};

/// Frames after which delay-and-sum looks for its delays again, and the seconds that they may reach.
const REALIGNED: usize = 8;
const REACH_SECONDS: f32 = 0.0045;
/// The beamformer's share of the output. It has less noise than the first microphone, and less reverberation.
const BEAM_SHARE: f32 = 0.45;

#[derive(Clone, Copy, PartialEq)]
pub enum Beam {
    Mvdr,
    DelayAndSum,
}

pub struct ArrayEnhancer {
    offsets: Vec<Offset>,
    stream: OverlapAdd,
    filter: Filter,
    refiner: Option<Refiner>,
    dry_mix: DryMix,
}

struct Filter {
    /// The denoisers of the first microphone and of the beamformer's output.
    denoisers: [Frames; 2],
    /// The frames that the denoisers have not yet given back, as each microphone's packs.
    heard: VecDeque<Vec<Vec<Complexes>>>,
    microphones: usize,
    packs: usize,
    beam: Beam,
    steered_to: Option<Target>,
    monitor: ChannelMonitor,
    /// The microphones in use. The monitor is up to a batch of frames ahead of them.
    live: Vec<usize>,
    beams: Beams,
    /// For delay-and-sum: packs × microphones.
    steering: Vec<Complexes>,
    frames: usize,
    sample_rate: u32,
}

impl ArrayEnhancer {
    /// `None` if the model does not work on the spectrogram.
    pub fn new(
        microphones: usize,
        sample_rate: u32,
        model: Model,
        beam: Beam,
        steered_to: Option<Target>,
        dry_mix: DryMix,
    ) -> Option<Self> {
        let stft = crate::transform(sample_rate);
        let denoisers = [Frames::new(model.clone(), stft.bins())?, Frames::new(model, stft.bins())?];
        let (late, silence) = (denoisers[0].late(), vec![Complexes::default(); stft.bins().div_ceil(LANES)]);
        let mut filter = Filter {
            denoisers,
            microphones,
            packs: silence.len(),
            heard: vec![vec![silence; microphones]; late].into(),
            beam,
            steered_to,
            monitor: ChannelMonitor::new(microphones),
            live: Vec::new(),
            beams: Beams::new(microphones, 0),
            steering: Vec::new(),
            frames: 0,
            sample_rate,
        };
        filter.forget();
        let offsets = (0..microphones).map(|_| Offset::new(sample_rate)).collect();
        Some(Self { offsets, stream: OverlapAdd::new(stft, microphones).late_by(late), filter, refiner: None, dry_mix })
    }

    /// For a recording: cleaner still, and up to 12 s late.
    pub fn with_second_pass(self, model: Model) -> Self {
        let Filter { monitor, sample_rate, steered_to, .. } = &self.filter;
        Self { refiner: Some(Refiner::new(monitor.live.len(), *sample_rate, model, steered_to.is_some())), ..self }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<f32>, Cancelled> {
        let channels: &Vec<Vec<f32>> =
            &self.offsets.iter_mut().zip(channels).map(|(offset, channel)| offset.removed(channel)).collect();
        let mut first = Vec::new();
        let mut cleaned = self
            .stream
            .push_in_batches(channels, last, BATCH, |spectra, samples| self.filter.apply(spectra, samples, &mut first));
        if let Some(refiner) = &mut self.refiner {
            cleaned = refiner.push(&cleaned, channels, last, progress)?;
        }
        Ok(self.dry_mix.push(&first, &cleaned, last))
    }

    pub fn are_unrelated(&self) -> bool {
        self.filter.monitor.are_unrelated()
    }

    pub fn pitched_loss(&self) -> f32 {
        self.dry_mix.pitched_loss()
    }

    /// The microphones that have been left out so far.
    pub fn faults(&self) -> &[Fault] {
        &self.filter.monitor.ever
    }
}

fn packed(spectrum: &[Complex32]) -> Vec<Complexes> {
    let (whole, rest) = spectrum.as_chunks::<LANES>();
    let last = rest.last().map(|last| Complexes::of(|lane| *rest.get(lane).unwrap_or(last)));
    whole.iter().map(|values| Complexes::of(|lane| values[lane])).chain(last).collect()
}

fn unpack(packs: &[Complexes], spectrum: &mut [Complex32]) {
    spectrum.iter_mut().enumerate().for_each(|(bin, value)| *value = packs[bin / LANES].lane(bin % LANES));
}

impl Filter {
    fn forget(&mut self) {
        self.live.clone_from(&self.monitor.live);
        self.beams = Beams::new(self.live.len(), self.packs);
        self.frames = 0;
        self.steered_to.iter_mut().for_each(|steered_to| steered_to.use_only(&self.monitor.live));
    }

    /// Packs × the microphones in use.
    fn of_live(&self, all: &[Vec<Complexes>]) -> Vec<Complexes> {
        let count = self.live.len();
        let mut frame = vec![Complexes::default(); self.packs * count];
        for (place, &microphone) in self.live.iter().enumerate() {
            frame[place..].iter_mut().step_by(count).zip(&all[microphone]).for_each(|(to, from)| *to = *from);
        }
        frame
    }

    /// Takes a batch of frames, each with its channels. `first` gets the new samples of the first microphone that works.
    fn apply(&mut self, spectra: &mut [Vec<Complex32>], samples: &[&[f32]], first: &mut Vec<f32>) {
        let (microphones, mut done) = (self.microphones, 0);
        for (start, frame) in (0..).step_by(microphones).zip(samples.chunks_exact(microphones)) {
            let is_silent = frame.iter().all(|channel| channel.iter().all(|&sample| sample == channel[0]));
            if !is_silent && self.monitor.check(frame) {
                self.clean(&mut spectra[done..start]);
                done = start;
                self.forget();
            }
            first.extend_from_slice(&frame[self.live[0]][frame[0].len() / 2..]);
        }
        self.clean(&mut spectra[done..]);
    }

    /// Frames in which the same microphones work.
    fn clean(&mut self, spectra: &mut [Vec<Complex32>]) {
        let frames = spectra.chunks_exact(self.microphones);
        let mut firsts: Vec<_> = frames.clone().map(|frame| frame[self.live[0]].clone()).collect();
        self.denoisers[0].exchange_all(&mut firsts);
        let (mut seconds, mut wanted) = (firsts.clone(), Vec::new());
        for ((frame, first), second) in frames.zip(&firsts).zip(&mut seconds) {
            let all: Vec<_> = frame.iter().map(|spectrum| packed(spectrum)).collect();
            let now = self.of_live(&all);
            self.heard.push_back(all);
            let then = self.heard.pop_front().map(|frame| self.of_live(&frame)).expect("one was just added");
            wanted.push(self.learn(&then, &packed(first)));
            unpack(&self.form(&now), second);
        }
        self.denoisers[1].exchange_all(&mut seconds);
        let outputs = spectra.iter_mut().step_by(self.microphones);
        for ((output, wanted), (first, second)) in outputs.zip(wanted).zip(firsts.iter().zip(&seconds)) {
            let shares = if self.beam == Beam::Mvdr { [(1.0 - BEAM_SHARE) * wanted, BEAM_SHARE] } else { [0.0, 1.0] };
            for (output, (first, second)) in output.iter_mut().zip(first.iter().zip(second)) {
                *output = first * shares[0] + second * shares[1];
            }
        }
    }

    /// Updates the covariances from a frame and its cleaned first microphone. Returns the probability that its speech
    /// is the target's.
    fn learn(&mut self, frame: &[Complexes], cleaned: &[Complexes]) -> f32 {
        let packs = || frame.chunks_exact(self.live.len());
        let share =
            |(z, kept): (&[Complexes], &Complexes)| kept.power() / (kept.power() + (z[0] - *kept).power() + 1e-24);
        let shares: Vec<Reals> = packs().zip(cleaned).map(share).collect();
        let power = || packs().map(|z| mean_power(z) + 1e-20).collect::<Vec<Reals>>();
        let steered_to = self.steered_to.as_mut().filter(|_| self.live.len() > 1);
        let wanted = steered_to.map_or(1.0, |steered_to| steered_to.probability(frame, &power(), &shares));
        // Through digital silence, the covariances would fade to subnormal numbers.
        if frame.iter().any(|z| z.power().0.iter().any(|&power| power > 0.0)) {
            self.beams.learn(frame, &shares.iter().map(|&share| share * (wanted * wanted)).collect::<Vec<_>>());
        }
        wanted
    }

    fn form(&mut self, frame: &[Complexes]) -> Vec<Complexes> {
        let count = self.live.len();
        if count == 1 {
            return frame.to_vec();
        }
        if self.beam == Beam::Mvdr {
            return self.beams.form(frame);
        }
        if self.frames.is_multiple_of(REALIGNED) {
            self.steering = steering(self.beams.first_column(), self.steered_to.as_ref(), count, self.sample_rate);
        }
        self.frames += 1;
        let sum = |(steering, z)| inner(steering, z) * Reals::all(1.0 / count as f32);
        self.steering.chunks_exact(count).zip(frame.chunks_exact(count)).map(sum).collect()
    }
}

/// Each microphone's delay after the first, by GCC-PHAT of the target's responses or else of the speech's `columns`.
fn steering(
    mut columns: Vec<Complexes>,
    steered_to: Option<&Target>,
    count: usize,
    sample_rate: u32,
) -> Vec<Complexes> {
    if let Some(target) = steered_to.map(Target::target) {
        columns.fill(Complexes::default());
        for (at, (column, &phases)) in columns.iter_mut().zip(target).enumerate() {
            *column = phases.against(target[at - at % count]);
        }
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
