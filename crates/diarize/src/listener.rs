//! The first pass: the tracker runs through the recording, and its evidence is kept.

use crate::clip::{Excerpt, throughout};
use crate::diarization::{Diarization, Warnings};
use crate::evidence::{Arrival, Cues, Evidence, FRAMES, Moment, Quantized, Tracked};
use crate::people::{Finder, MOST_PEOPLE};
use dsp::{Band, HighPass, Resampler};
use kernels::{ln, sum};
use localize::{Count, Detections, Detector, Placement, Signal, Solver, narrowed};
use rayon::prelude::*;
use speech::frames::{HOP, bins_of};
use speech::{Networks, RATE, Stream};
use std::ops::Range;
use std::sync::Arc;
use support::{Progress, Result, require, unusable};
use track::{Azimuths, Hearing, People, STEP, Settings, Step};

const STEP_SAMPLES: usize = (STEP * RATE as f32) as usize;
/// The most talkers that the tracker is asked for at once.
const AT_ONCE: usize = 4;
/// The least likelihood that is kept, relative to the mean.
const LEAST: f32 = 1e-5;
/// Levels leave out what lies under this many hertz.
const RUMBLE: f64 = 100.0;
/// The longest recording. It bounds the evidence at about 200 MB.
const MOST_HOURS: f64 = 24.0;

pub fn check_length(seconds: f64) -> Result<()> {
    require(seconds <= MOST_HOURS * 3600.0, format!("is longer than the limit of {MOST_HOURS} hours for diarization"))
}

/// Stands in for a solver's detector where there is no calibration.
struct VoiceActivity(Stream, Band);

impl Detector for VoiceActivity {
    fn detect(&mut self, new: &[&[f32]], _: bool) -> Detections {
        self.0.push(new[0], |_| bins_of(self.1));
        let frames = new[0].len().div_ceil(HOP);
        Detections { overlap: self.0.overlap(frames), ..Detections::of_speech(&self.0, frames) }
    }
}

struct Directions {
    solver: Arc<dyn Solver>,
    azimuths: Azimuths,
    people: People,
    excerpt: Excerpt,
}

pub struct Listener {
    /// For each microphone, and the last block at 16 kHz. That is listened to while the next one is resampled.
    resamplers: Vec<Resampler>,
    resampled: Vec<Vec<f32>>,
    hearing: Hearing,
    directions: Option<Directions>,
    high_pass: HighPass,
    evidence: Evidence,
    warnings: Warnings,
    finder: Finder,
    /// Over the steps of speech: their number, those that seemed unfit, and those that came from a calibrated spot.
    spoken: f32,
    unfit: f32,
    at_spot: f32,
}

/// The means of `FRAMES` equal parts. With fewer values than parts, some are 0.
fn frame_means(values: &[f32]) -> [f32; FRAMES] {
    std::array::from_fn(|frame| {
        let part = &values[frame * values.len() / FRAMES..(frame + 1) * values.len() / FRAMES];
        sum(part) / part.len().max(1) as f32
    })
}

impl Listener {
    /// With no solver, it takes one channel.
    pub fn new(solver: Option<Arc<dyn Solver>>, networks: &Networks, sample_rate: u32) -> Result<Self> {
        let (encoder, mut warnings) = (networks.voice_encoder()?, Warnings::default());
        let (hearing, cues, directions) = match solver {
            Some(solver) => {
                let (band, detecting) = (solver.band_at(sample_rate)?, solver.clone());
                let detector = Box::new(move || detecting.clone().detector(band, Signal::Speech));
                let hearing = Hearing::with_detector(detector, solver.microphones(), RATE, encoder);
                if !hearing.has_detector() {
                    return unusable("cannot be diarized with the penalized solver");
                }
                warnings.narrowed = narrowed(solver.band(), band);
                let settings = Settings::read(networks, solver.microphones(), Count::UpTo(AT_ONCE))?;
                let (azimuths, people) = (Azimuths::new(solver.grid()), People::new(solver.grid(), settings));
                let cues = if solver.microphones() > 1 { Cues::Array } else { Cues::OneMicrophone };
                let excerpt = Excerpt::new(solver.microphones(), band);
                (hearing, cues, Some(Directions { solver, azimuths, people, excerpt }))
            }
            None => {
                let (estimator, band) = (networks.room()?, Band::of_rate(sample_rate, RATE));
                let detector = move || -> Option<Box<dyn Detector>> {
                    Some(Box::new(VoiceActivity(Stream::for_voice_activity(estimator.clone()), band)))
                };
                (Hearing::with_detector(Box::new(detector), 1, RATE, encoder), Cues::VoicesAlone, None)
            }
        };
        let evidence = Evidence { cues, moments: Vec::new(), seconds: 0.0 };
        let (high_pass, finder) = (HighPass::new(RUMBLE, RATE, 1), Finder::read(networks, cues)?);
        let microphones = directions.as_ref().map_or(1, |directions| directions.solver.microphones());
        Ok(Self {
            resamplers: (0..microphones).map(|_| Resampler::live(sample_rate, RATE)).collect(),
            resampled: vec![Vec::new(); microphones],
            hearing,
            directions,
            high_pass,
            evidence,
            warnings,
            finder,
            spoken: 0.0,
            unfit: 0.0,
            at_spot: 0.0,
        })
    }

    pub fn microphones(&self) -> usize {
        self.resamplers.len()
    }

    /// `last` ends the recording.
    pub fn push(&mut self, block: &[Vec<f32>], last: bool, progress: &Progress) -> Result<()> {
        let (mut resamplers, earlier) = (std::mem::take(&mut self.resamplers), std::mem::take(&mut self.resampled));
        let resample = |(resampler, samples): (&mut Resampler, &Vec<f32>)| {
            let mut resampled = Vec::new();
            resampler.push(samples, last, &mut resampled);
            resampled
        };
        let (listened, resampled): (_, Vec<Vec<f32>>) = rayon::join(
            || self.listen(&earlier, false, progress),
            || resamplers.par_iter_mut().zip(block).map(resample).collect(),
        );
        let finished = listened.and_then(|()| if last { self.listen(&resampled, true, progress) } else { Ok(()) });
        (self.resamplers, self.resampled) = (resamplers, if last { Vec::new() } else { resampled });
        finished
    }

    fn listen(&mut self, block: &[Vec<f32>], last: bool, progress: &Progress) -> Result<()> {
        let arrived = self.hearing.push(block, last);
        self.evidence.seconds = arrived as f64 / f64::from(RATE);
        check_length(self.evidence.seconds)?;
        loop {
            let start = self.evidence.steps() * STEP_SAMPLES;
            if start + STEP_SAMPLES > arrived && !(last && start < arrived) {
                self.hearing.forget_before(start);
                return Ok(());
            }
            progress.check()?;
            let moment = self.moment(start..arrived.min(start + STEP_SAMPLES));
            self.evidence.moments.push(moment);
        }
    }

    pub fn evidence(&self) -> &Evidence {
        &self.evidence
    }

    /// Of what has been pushed so far. `stated` is the number of people, if it is known.
    pub fn diarize(&self, stated: Option<usize>, progress: &Progress) -> Result<Diarization> {
        let (people, counted) = self.finder.find(&self.evidence, stated, progress)?;
        let crowded = counted > MOST_PEOPLE && stated.is_none();
        let placement = Placement::likelier(self.at_spot / self.spoken.max(1.0));
        let warnings = Warnings { unfit: self.unfit > self.spoken / 2.0, crowded, ..self.warnings.clone() };
        let Some(Directions { solver, excerpt, .. }) = &self.directions else {
            return Ok(Diarization { warnings, ..Diarization::new(&self.evidence, None, people) });
        };
        let named = |people| Diarization::new(&self.evidence, Some(solver.grid()), people);
        let Some(answer) = excerpt.second_opinion(&**solver, &self.evidence, (counted, stated), progress)? else {
            return Ok(Diarization { placement, warnings, ..named(people) });
        };
        let mut found = named(throughout(&answer, &self.evidence));
        found.speakers.iter_mut().zip(&answer.sources).for_each(|(speaker, &source)| speaker.source = Some(source));
        Ok(Diarization { placement: answer.placement, warnings: Warnings { unfit: answer.unfit, ..warnings }, ..found })
    }

    fn moment(&mut self, samples: Range<usize>) -> Moment {
        let step = self.hearing.step(samples.clone());
        let channels = self.hearing.samples(samples);
        self.directions.iter_mut().for_each(|directions| directions.excerpt.push(&channels, self.spoken > 0.0));
        let mut squares = self.high_pass.filter(channels[self.hearing.reference()]);
        squares.iter_mut().for_each(|sample| *sample *= *sample);
        let (arrivals, tracked) = self.follow(&step);
        Moment {
            arrivals,
            tracked,
            voice: Quantized::new(&step.voice),
            speech: step.detections.speech,
            overlap: step.detections.overlap,
            speech_probabilities: frame_means(&step.detections.speech_probabilities),
            levels: (!step.muted).then(|| frame_means(&squares).map(|power| ln(power + 1e-30))),
        }
    }

    fn follow(&mut self, step: &Step) -> (Box<[Arrival]>, Box<[Tracked]>) {
        let Some(Directions { solver, azimuths, people, .. }) = &mut self.directions else { return Default::default() };
        let talkers = people
            .step(step, solver.grid(), AT_ONCE)
            .into_iter()
            .filter(|talker| talker.speaking && !solver.is_ignored(talker.source.angle));
        let tracked: Box<[Tracked]> = talkers
            .map(|talker| Tracked { id: talker.id, angle: talker.source.angle, confidence: talker.source.confidence })
            .collect();
        if !tracked.is_empty() {
            self.spoken += 1.0;
            self.unfit += f32::from(people.is_unfit());
            self.at_spot += step.detections.at_spot;
            self.warnings.narrowed = self.warnings.narrowed.or(step.detections.narrowed);
        }
        dsp::note_faults(&mut self.warnings.faults, &step.detections.faults);
        let arrival = |detection: &localize::Detection| Arrival {
            logs: Quantized::new(&azimuths.likelihoods(&detection.log_likelihoods, 1.0).map(|x| ln(x + LEAST))),
            clarity: detection.clarity,
            elevation: detection.elevation,
        };
        (step.detections.talkers.iter().map(arrival).collect(), tracked)
    }
}
