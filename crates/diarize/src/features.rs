//! The inputs of the resegmentation network: for one person and one step, how well the sound fits them, and how well it
//! fits the best of the others. None depends on the level, on the device or on the number of people.

use crate::clusters::{Cluster, add};
use crate::evidence::{Cues, Evidence, FRAMES, Moment};
use crate::segments::log_odds;
use kernels::{dot, ln};
use speech::voice::{Embedding, SIZE, cosine};
use std::ops::Range;
use track::STEP;

pub const FEATURES: usize = 50;
/// The detections of a step that are looked at.
const ARRIVALS: usize = 3;
/// Degrees within which a detection counts as from a person: exactly, and roughly.
const REACHES: [f32; 2] = [2.0, 8.0];
/// A step is compared with a person's voice without so many steps to either side, which would vouch for themselves.
const LEFT_OUT: usize = 4;
/// The share of the frames that is quieter than the noise floor.
const QUIET: f32 = 0.08;

/// A person's means over the steps in which they alone speak.
struct Profile {
    /// The weight of each step in them.
    weights: Vec<f32>,
    voice: Embedding,
    seconds: f32,
    level: f32,
    speech: f32,
    clarity: f32,
    /// The log-likelihood of their position under the clearest detection.
    fit: f32,
}

/// How well one step fits one person.
#[derive(Clone, Copy)]
struct Fit {
    angle: Option<f32>,
    velocity: f32,
    directions: [[f32; 2]; ARRIVALS],
    /// The cosines with their voice of the step, and of the step with its neighbours.
    voices: [f32; 2],
}

pub struct Features<'a> {
    evidence: &'a Evidence,
    clusters: &'a [Cluster],
    profiles: Vec<Profile>,
    floor: f32,
}

fn direction_fits(moment: &Moment, angle: Option<f32>) -> [[f32; 2]; ARRIVALS] {
    std::array::from_fn(|rank| match moment.arrivals.get(rank).zip(angle) {
        Some((arrival, angle)) => REACHES.map(|reach| arrival.log_near(angle, reach).max(-8.0) / 4.0),
        None => [0.0; 2],
    })
}

fn middle(step: usize) -> f64 {
    (step as f64 + 0.5) * f64::from(STEP)
}

impl Profile {
    fn new(evidence: &Evidence, clusters: &[Cluster], person: usize) -> Self {
        let weight = |(step, moment): (usize, &Moment)| {
            let all: f32 = clusters.iter().map(|cluster| cluster.speaking[step]).sum();
            clusters[person].speaking[step] / all.max(1.0).powi(3) * (1.0 - 0.9 * moment.overlap)
        };
        let weights: Vec<f32> = evidence.moments.iter().enumerate().map(weight).collect();
        let (mut voice, mut sums) = ([0.0; SIZE], [0.0; 5]);
        for (step, moment) in evidence.moments.iter().enumerate().filter(|&(step, _)| weights[step] > 0.01) {
            let Some(levels) = moment.levels else { continue };
            add(&mut voice, &moment.voice(), weights[step] * moment.speech);
            let angle = clusters[person].path.at(middle(step)).map(|position| position.angle);
            let level = levels.into_iter().fold(f32::MIN, f32::max);
            let clarity = moment.arrivals.first().map_or(0.0, |arrival| arrival.clarity);
            let values = [1.0, level, log_odds(moment.speech), clarity, direction_fits(moment, angle)[0][1]];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weights[step] * value);
        }
        let [_, level, speech, clarity, fit] = sums.map(|sum| sum / (sums[0] + 1e-6));
        Self { weights, voice, seconds: sums[0] * STEP, level, speech, clarity, fit }
    }
}

impl<'a> Features<'a> {
    pub fn new(evidence: &'a Evidence, clusters: &'a [Cluster]) -> Self {
        let mut levels: Vec<f32> = evidence.moments.iter().filter_map(|moment| moment.levels).flatten().collect();
        levels.sort_by(f32::total_cmp);
        let floor = levels.get((QUIET * levels.len() as f32) as usize).copied().unwrap_or(0.0);
        let profiles = (0..clusters.len()).map(|person| Profile::new(evidence, clusters, person)).collect();
        Self { evidence, clusters, profiles, floor }
    }

    /// For each person: steps × `FEATURES`.
    pub fn of(&self, steps: Range<usize>) -> Vec<Vec<f32>> {
        let mut rows = vec![Vec::with_capacity(steps.len() * FEATURES); self.clusters.len()];
        for step in steps {
            let fits = self.fits(step);
            rows.iter_mut().enumerate().for_each(|(person, row)| self.write(step, person, &fits, row));
        }
        rows
    }

    fn fits(&self, step: usize) -> Vec<Fit> {
        let moments = &self.evidence.moments;
        let near = step.saturating_sub(LEFT_OUT)..moments.len().min(step + LEFT_OUT + 1);
        let voices: Vec<(usize, Embedding)> = near.map(|at| (at, moments[at].voice())).collect();
        let [own, wider] = [0, 1].map(|reach: usize| {
            let mut sum = [0.0; SIZE];
            voices.iter().filter(|(at, _)| at.abs_diff(step) <= reach).for_each(|(_, voice)| add(&mut sum, voice, 1.0));
            sum
        });
        let fit = |(cluster, profile): (&Cluster, &Profile)| {
            let mut rest = profile.voice;
            for (at, voice) in voices.iter().filter(|(at, _)| profile.weights[*at] > 0.01) {
                // A little stays, so that one who has spoken only here still has a voice.
                add(&mut rest, voice, -0.95 * profile.weights[*at] * moments[*at].speech);
            }
            let position = cluster.path.at(middle(step));
            let angle = position.map(|position| position.angle);
            Fit {
                angle,
                velocity: position.map_or(0.0, |position| position.velocity),
                directions: direction_fits(&moments[step], angle),
                voices: [cosine(&own, &rest), cosine(&wider, &rest)].map(|cosine| 2.0 * cosine),
            }
        };
        self.clusters.iter().zip(&self.profiles).map(fit).collect()
    }

    fn write(&self, step: usize, person: usize, fits: &[Fit], row: &mut Vec<f32>) {
        let (moment, own, profile) = (&self.evidence.moments[step], &fits[person], &self.profiles[person]);
        let others = || (0..fits.len()).filter(move |&other| other != person);
        let best = |least: f32, value: &dyn Fn(usize) -> f32| others().map(value).fold(least, f32::max);
        let (cues, seconds) = (self.evidence.cues, |person: usize| ln(self.profiles[person].seconds.clamp(0.1, 20.0)));
        row.extend([Cues::Array, Cues::OneMicrophone, Cues::VoicesAlone].map(|kind| f32::from(cues == kind)));

        for rank in 0..ARRIVALS {
            let clarity = moment.arrivals.get(rank).map(|arrival| (arrival.clarity - profile.clarity).clamp(-8.0, 8.0));
            let rival = if clarity.is_some() { best(-2.0, &|other| fits[other].directions[rank][1]) } else { 0.0 };
            row.extend(own.directions[rank]);
            row.extend([rival, f32::from(clarity.is_some()), clarity.unwrap_or(0.0) / 2.0]);
        }
        let embedding = moment.voice();
        row.extend(own.voices);
        row.extend([0, 1].map(|span| best(-0.5, &|other| fits[other].voices[span])));
        row.push(ln(dot(&embedding, &embedding) + 1.0) / 8.0);

        let speaking = |person: usize| self.clusters[person].speaking[step];
        row.extend([
            speaking(person),
            others().map(speaking).sum::<f32>().min(2.0),
            moment.tracked.len().min(3) as f32,
        ]);
        row.extend([log_odds(moment.speech) / 3.0, moment.overlap, log_odds(moment.overlap) / 3.0]);
        row.extend(moment.speech_probabilities.map(|probability| log_odds(probability) / 3.0));
        let levels = moment.levels.unwrap_or([f32::MIN; FRAMES]);
        row.extend(levels.map(|level| (level - profile.level).clamp(-9.0, 4.0) / 3.0));

        // The rival is the one who would most easily be taken for this person.
        let apart =
            |other: usize| own.angle.zip(fits[other].angle).map_or(0.0, |(a, b)| device::distance(a, b).min(40.0));
        let alike = |other: usize| cosine(&profile.voice, &self.profiles[other].voice);
        let rival = others().max_by(|&a, &b| (alike(a) - apart(a) / 40.0).total_cmp(&(alike(b) - apart(b) / 40.0)));
        row.extend(rival.map_or([0.0, 2.0, 0.0, 0.0, 0.0], |rival| {
            let lead = ln((profile.seconds + 0.1) / (self.profiles[rival].seconds + 0.1)).clamp(-3.0, 3.0);
            [2.0 * alike(rival), apart(rival) / 20.0, lead, speaking(rival), fits[rival].voices[1]]
        }));
        let louder =
            others().filter(|&other| speaking(other) > 0.5).map(|other| self.profiles[other].level - profile.level);
        row.extend([
            louder.reduce(f32::max).unwrap_or(0.0).clamp(-5.0, 5.0) / 2.0,
            seconds(person) / 2.0,
            (profile.level - self.floor).clamp(0.0, 9.0) / 4.0,
            (best(profile.level, &|other| self.profiles[other].level) - profile.level).min(6.0) / 2.0,
            profile.speech / 3.0,
            profile.fit,
            (own.velocity.abs() / 10.0).min(2.0),
            (best(profile.clarity, &|other| self.profiles[other].clarity) - profile.clarity).min(6.0) / 2.0,
        ]);
    }
}
