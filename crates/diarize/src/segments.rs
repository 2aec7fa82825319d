//! Cuts the speech into segments that are short enough to be one person's, from one direction.

use crate::evidence::{Cues, Evidence, Moment};
use device::turn;
use kernels::{exp, ln, ranked, softmax};
use speech::voice::Voice;
use std::collections::BTreeMap;
use std::ops::Range;
use track::{AZIMUTHS, Circle, DEGREES, STEP};

/// The most steps in a segment.
const LONGEST: usize = 6;
/// With no directions, a step is speech from this probability on.
const SPEECH: f32 = 0.6;
/// The exponent on a detection's likelihoods, and the least that is left of any, relative to their mean.
const SHARPNESS: f32 = 0.75;
const FLOOR: f32 = 0.03;
/// A segment's likelihood is summed up by so many peaks, each of which takes in this many degrees to either side.
const PEAKS: usize = 3;
const REACH: f32 = 16.0;
/// Degrees from the tracker's angle within which a detection is looked for.
const NEAR: f32 = 8.0;

/// A peak of a likelihood over the azimuths, as a Gaussian.
#[derive(Clone, Copy)]
pub(crate) struct Peak {
    pub angle: f32,
    pub variance: f32,
    /// The log-likelihood there, relative to that of a sound with no direction.
    pub height: f32,
}

pub struct Segment {
    pub steps: Range<usize>,
    /// The segment that this one goes on from, with no pause between them.
    pub(crate) follows: Option<usize>,
    /// The tracker's id.
    pub(crate) id: u32,
    pub(crate) peaks: Vec<Peak>,
    pub(crate) voice: Voice,
    /// The sum of the steps' log odds of speech.
    pub(crate) speech: f32,
}

pub(crate) fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(0.01, 0.99);
    ln(probability / (1.0 - probability))
}

/// The highest first.
pub(crate) fn peaks(logs: &Circle, most: usize) -> Vec<Peak> {
    let (mut found, mut taken) = (Vec::new(), [false; AZIMUTHS]);
    for top in ranked(logs) {
        if found.len() == most {
            break;
        }
        let around = |by: i32| (top as i32 + by).rem_euclid(AZIMUTHS as i32) as usize;
        if taken[top] || logs[around(-1)].max(logs[around(1)]) > logs[top] {
            continue;
        }
        let offsets: Vec<i32> = (-(REACH / DEGREES) as i32..=(REACH / DEGREES) as i32).collect();
        let shares = softmax(&offsets.iter().map(|&by| logs[around(by)]).collect::<Vec<_>>());
        let moment = |power: i32| -> f32 {
            offsets.iter().zip(&shares).map(|(&by, share)| share * (by as f32 * DEGREES).powi(power)).sum()
        };
        offsets.iter().for_each(|&by| taken[around(by)] = true);
        let variance = (moment(2) - moment(1).powi(2)).max(0.0);
        found.push(Peak { angle: top as f32 * DEGREES + moment(1), variance, height: logs[top] });
    }
    found
}

/// The detection of a step that the tracker's talker `id` came from.
pub(crate) fn arrival_of(moment: &Moment, id: u32) -> Option<usize> {
    let angle = moment.tracked.iter().find(|talker| talker.id == id)?.angle;
    let fits: Vec<f32> = moment.arrivals.iter().map(|arrival| arrival.log_near(angle, NEAR)).collect();
    // A talker who is alone may have been reported at a wrong angle, so what speaks against it is kept too.
    ranked(&fits).first().copied().filter(|&best| fits[best] > 0.0 || moment.tracked.len() == 1)
}

impl Segment {
    fn new(evidence: &Evidence, id: u32, steps: Range<usize>) -> Self {
        let moments = &evidence.moments[steps.clone()];
        let mut voice = Voice::UNHEARD;
        for moment in moments {
            let purity = (1.0 - moment.overlap) / moment.tracked.len().max(1).pow(2) as f32;
            voice.add(&moment.voice(), STEP, purity * moment.speech);
        }
        let speech = moments.iter().map(|moment| log_odds(moment.speech)).sum();
        let mut segment = Self { steps, follows: None, id, peaks: Vec::new(), voice, speech };
        segment.peaks = segment.logs(evidence).map(|logs| peaks(&logs, PEAKS)).unwrap_or_default();
        segment
    }

    /// The azimuths' log-likelihoods. The steps share their errors, so `n` of them count as `√n`.
    pub(crate) fn logs(&self, evidence: &Evidence) -> Option<Circle> {
        let (mut sums, mut count) = ([0.0; AZIMUTHS], 0f32);
        for moment in &evidence.moments[self.steps.clone()] {
            let Some(arrival) = arrival_of(moment, self.id) else { continue };
            let likelihoods = moment.arrivals[arrival].logs().map(|log| exp(SHARPNESS * log));
            let mean = kernels::sum(&likelihoods) / AZIMUTHS as f32;
            sums.iter_mut().zip(likelihoods).for_each(|(sum, likelihood)| *sum += ln(likelihood / mean + FLOOR));
            count += 1.0;
        }
        (count > 0.0).then(|| sums.map(|sum| sum / count.sqrt()))
    }

    /// In seconds.
    pub(crate) fn middle(&self) -> f64 {
        (self.steps.start + self.steps.end) as f64 * f64::from(STEP) / 2.0
    }
}

/// Runs of steps with one of the tracker's ids, or with speech where there is no tracker.
fn runs(evidence: &Evidence) -> Vec<(u32, Range<usize>)> {
    let (mut runs, mut latest) = (Vec::<(u32, Range<usize>)>::new(), BTreeMap::<u32, (usize, f32)>::new());
    for (step, moment) in evidence.moments.iter().enumerate() {
        let is_speech = evidence.cues == Cues::VoicesAlone && moment.speech > SPEECH;
        let talkers = moment.tracked.iter().map(|talker| (talker.id, talker.angle));
        for (id, angle) in talkers.chain(is_speech.then_some((0, 0.0))) {
            let goes_on =
                |&&(run, before): &&(usize, f32)| runs[run].1.end == step && turn(before, angle).abs() < REACH;
            let run = latest.get(&id).filter(goes_on).map_or(runs.len(), |&(run, _)| run);
            if run == runs.len() {
                runs.push((id, step..step));
            }
            runs[run].1.end = step + 1;
            latest.insert(id, (run, angle));
        }
    }
    runs
}

/// In the order of their starts.
pub fn segments(evidence: &Evidence) -> Vec<Segment> {
    let cut = |(id, run): (u32, Range<usize>)| {
        let parts = run.len().div_ceil(LONGEST);
        let bound = move |part: usize| run.start + part * run.len() / parts;
        (0..parts).map(move |part| Segment::new(evidence, id, bound(part)..bound(part + 1)))
    };
    let mut segments: Vec<Segment> = runs(evidence).into_iter().flat_map(cut).collect();
    segments.sort_by_key(|segment| segment.steps.start);
    let mut latest = BTreeMap::<u32, (usize, usize)>::new();
    for (index, segment) in segments.iter_mut().enumerate() {
        let before = latest.insert(segment.id, (index, segment.steps.end));
        segment.follows = before.filter(|&(_, end)| end == segment.steps.start).map(|(index, _)| index);
    }
    segments
}
