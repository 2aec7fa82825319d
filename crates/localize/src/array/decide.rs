//! From votes to talkers: their number, their directions and the confidences.

use super::fit;
use super::observation::Observation;
use super::prepared::ArraySearch;
use super::votes::{evidence_unit, prominence};
use crate::answer::{Answer, Count, Signal, Source};
use crate::peaks::{SEPARATION, decide, too_many_sources};
use crate::search::SURELY_SPEECH;
use device::distance;
use dsp::Recording;
use kernels::{ranked, softmax};
use speech::speech_presence;
use support::Result;

/// The least evidence for a talker. Every constant here was chosen on scenes of `make_arrays.py --split train`.
pub(super) const SPEECH: f32 = 4.0;
/// A further talker must add this share of the first one's evidence, and at least the second figure. A reflection from
/// a wall adds less.
const FURTHER: f32 = 0.07;
const LEAST_FURTHER: f32 = 20.0;
/// A far stronger talker's reverberation can add this share of their evidence in any other direction.
const REVERB_SHARE: f32 = 0.03;
/// Spectral cues are used if the votes leave more than this probability to other directions. Each microphone may change
/// the odds by one over the second figure.
pub(super) const UNCERTAINTY: f32 = 0.02;
const LEAST_CUE_ODDS: f32 = 0.03;
/// The delays contradict the calibration if freely chosen ones explain more than the first figure of a pair, and the
/// best direction less than the second figure's share of that. A wide array in a room reaches neither. It takes a
/// clearly heard talker to tell.
const MISFITS: [(f32, f32); 2] = [(0.72, 0.82), (0.6, 0.4)];
pub(super) const PLAIN: f32 = 25.0;
/// Where any sounds are counted, one with less evidence or less confidence than these is taken for the background.
const LEAST_SOUND: f32 = 8.0;
const LEAST_A_SECOND: f32 = 0.3;
const LEAST_CONFIDENCE: f32 = 0.5;
/// The most standard deviations by which the best direction agrees with uncorrelated sensor noise.
const CHANCE_SCORE: f32 = 3.5;

pub(super) fn is_contradicted(&fit::Agreements { stated, free, .. }: &fit::Agreements) -> bool {
    MISFITS.iter().any(|&(coherent, share)| free > coherent && stated < share * free)
}

pub(super) fn holds_speech(observation: &Observation) -> bool {
    observation.evidence() > SPEECH
}

/// Sound that is not speech may be steady, or come in bursts, in which the mask still finds the best bins.
pub(super) fn of_other_sound(faint: Answer, steady: Answer) -> Answer {
    let (louder, other) = (faint.sources[0], steady.sources[0]);
    let mut answer = if louder.confidence > other.confidence { faint } else { steady };
    // The faint sound may be a talker under the steady one.
    if distance(louder.angle, other.angle) > SEPARATION {
        answer.sources[0].confidence *= 1.0 - louder.confidence.min(other.confidence);
    }
    Answer { steady: true, ..answer }
}

impl ArraySearch {
    pub(super) fn talkers(
        &self,
        recording: &Recording,
        observation: &Observation,
        count: Count,
        signal: Signal,
    ) -> Result<Answer> {
        let (votes, mut talkers) = (&observation.votes, Vec::new());
        let gains =
            |talkers: &[usize], talker: usize| votes.beside(&[&talkers[..talker], &talkers[talker + 1..]].concat());
        let is_speech = || speech_presence(&self.speech_probabilities(recording, observation)) > SURELY_SPEECH;
        if matches!(count, Count::UpTo(_)) && signal == Signal::Speech && !is_speech() {
            return Ok(Answer { steady: observation.evidence() > PLAIN, ..Answer::nobody(self.labelled) });
        }
        let further = LEAST_FURTHER.max(FURTHER * observation.evidence());
        while talkers.len() < count.most() {
            let first = if signal == Signal::Any {
                LEAST_SOUND.max(LEAST_A_SECOND * recording.seconds())
            } else {
                SPEECH / 2.0
            };
            let least = if talkers.is_empty() { first } else { further };
            match (votes.with_another(&talkers), count) {
                (None, Count::Exactly(wanted)) => return Err(too_many_sources(wanted)),
                (Some(more), Count::Exactly(_)) => talkers = more,
                (Some(more), _) if (0..more.len()).all(|talker| prominence(&gains(&more, talker)) > least) => {
                    talkers = more
                }
                _ => break,
            }
        }
        let strengths: Vec<f32> = (0..talkers.len()).map(|talker| gains(&talkers, talker)[talkers[talker]]).collect();
        let talkers: Vec<usize> = ranked(&strengths).into_iter().map(|talker| talkers[talker]).collect();
        let each: Vec<Vec<f32>> = (0..talkers.len()).map(|talker| gains(&talkers, talker)).collect();
        let mut answer = self.answer(recording, observation, &talkers, &each, signal);
        if matches!(count, Count::UpTo(_)) && signal == Signal::Any {
            answer.sources.retain(|source| source.confidence > LEAST_CONFIDENCE);
        }
        Ok(answer)
    }

    fn answer(
        &self,
        recording: &Recording,
        observation: &Observation,
        talkers: &[usize],
        scores: &[Vec<f32>],
        signal: Signal,
    ) -> Answer {
        let (mut answer, templates) = (Answer::nobody(self.labelled), &*observation.templates);
        if talkers.is_empty() {
            return answer;
        }
        let mut azimuths: Vec<f32> = talkers.iter().map(|&talker| templates.angles[talker]).collect();
        let spectral_cues =
            std::cell::LazyCell::new(|| self.cue_log_odds(recording, &observation.microphones, talkers.len(), signal));
        let first = &recording.audio.channels()[observation.microphones[0]];
        let classifier = (signal == Signal::Any).then(|| self.classifier.of(first));
        let heard = (&observation.tf_bins, &observation.votes, templates);
        let (whole, lead) = (observation.evidence(), REVERB_SHARE * f32::from(talkers.len() > 1));
        for (talker, scores) in scores.iter().enumerate() {
            let evidence = prominence(scores);
            let unit = evidence_unit(evidence + lead * whole);
            let is_taken = |angle: f32| {
                (0..azimuths.len()).any(|other| other != talker && distance(azimuths[other], angle) < SEPARATION - 4.0)
            };
            let mut logs = templates.profile(scores);
            for (log, point) in logs.iter_mut().zip(&self.grid.points) {
                *log = if is_taken(point.angle) { -100.0 } else { *log / unit };
            }
            let own_first = |own: usize| [&[own], &talkers[..talker], &talkers[talker + 1..]].concat();
            self.allow_for_case(&mut logs, &observation.votes, templates, &own_first(talkers[talker]));
            self.limit_resolution(&mut logs, heard, &own_first(talkers[talker]));
            logs.iter_mut()
                .zip(&self.grid.points)
                .filter(|(_, point)| is_taken(point.angle))
                .for_each(|(log, _)| *log = -100.0);
            let mut probabilities = softmax(&logs);
            if decide(&self.grid, &probabilities).1 < 1.0 - UNCERTAINTY {
                logs.iter_mut().zip(&*spectral_cues).for_each(|(log, odds)| *log += odds);
                probabilities = softmax(&logs);
            }
            let (angle, confidence) = decide(&self.grid, &probabilities);
            let near = (0..scores.len()).filter(|&other| distance(templates.angles[other], angle) < SEPARATION / 2.0);
            let best = near.max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(talkers[talker]);
            let own_first = own_first(best);
            let leads = || observation.votes.leads(&own_first, observation.tf_bins.frames);
            let speech = classifier.as_ref().map(|classifier| classifier.speech_probability(&leads()) > 0.5);
            let elevation = self.elevation(heard, &own_first, angle);
            answer.sources.push(Source { angle, elevation, confidence, speech });
            azimuths[talker] = angle;
            let shares = self.grid.on_directions(&probabilities, self.labelled);
            answer.scores.iter_mut().zip(shares).for_each(|(score, share)| *score += share / talkers.len() as f32);
        }
        let agreements = fit::agreements(&observation.tf_bins, &observation.votes, templates, talkers);
        let (stated, noise_std) = (agreements.stated, agreements.noise_std);
        let is_faint = signal != Signal::Speech || !holds_speech(observation);
        let shared = if is_faint { (stated / noise_std / CHANCE_SCORE - 1.0).clamp(0.0, 1.0) } else { 1.0 };
        answer.sources.iter_mut().for_each(|source| {
            source.confidence *= shared * observation.reliability * self.array.reliability(source.angle)
        });
        answer.discounted(if whole > PLAIN && templates.whitening.is_none() && is_contradicted(&agreements) {
            0.8
        } else {
            0.0
        })
    }

    /// Log odds for each point of the grid from the spectral cues of up to two microphones. Empty if they have none.
    pub(super) fn cue_log_odds(
        &self,
        recording: &Recording,
        microphones: &[usize],
        talkers: usize,
        signal: Signal,
    ) -> Vec<f32> {
        let (mut odds, Some(spectral_cues)) = (Vec::new(), &self.spectral_cues) else { return Vec::new() };
        let asked = [microphones[0], microphones[microphones.len() / 2]];
        for answer in asked
            .into_iter()
            .filter_map(|microphone| spectral_cues.ask(microphone, recording, Count::Exactly(talkers), signal))
        {
            odds.resize(self.grid.points.len(), 0.0);
            let reliability = answer.sources.iter().map(|source| source.confidence).sum::<f32>() / talkers as f32;
            for (odds, point) in odds.iter_mut().zip(&self.grid.points) {
                // A wide window: spectral cues choose between far directions, and the delays between near ones.
                let near = |(&angle, score): (&f32, &f32)| {
                    score * kernels::exp(-0.5 * (distance(angle, point.angle) / 20.0).powi(2))
                };
                let share: f32 = self.grid.angles.iter().zip(&answer.scores).map(near).sum();
                *odds += (LEAST_CUE_ODDS + reliability * share).ln();
            }
        }
        odds
    }
}
