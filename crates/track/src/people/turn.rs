//! One stretch of speech from one talker. Whose it is stays open while it lasts: it has a filter for each person that it
//! may be, and each filter's marginal likelihood is the evidence for that person.

use super::motion::{AZIMUTHS, Circle, Position};
use super::roster::Roster;
use super::settings::Settings;
use kernels::{ln, softmax};
use speech::voice::Voice;

/// A person whose position is this many nats less likely than the best one's is dropped. No voice makes up for it.
const HOPELESS: f32 = 14.0;

pub(super) struct Candidate {
    /// `None` for a stranger.
    pub id: Option<u32>,
    pub position: Position,
    /// The log of the prior times the marginal likelihood of the directions so far.
    pub log_weight: f32,
}

pub(super) struct Turn {
    pub candidates: Vec<Candidate>,
    pub voice: Voice,
    /// Seconds of speech since it started, and since it was last settled.
    pub spoken: f32,
    pub unsettled: f32,
    /// Seconds since it last had a detection.
    pub silent: f32,
    /// From 0 to 1: how surely its talker is speaking now.
    pub activity: f32,
    /// The id that it has if it is a stranger's.
    pub reserved: Option<u32>,
    pub elevation: Option<f32>,
    pub reliability: f32,
    /// The probability that it is speech, where any sound is followed.
    pub speech: Option<f32>,
}

/// Everyone that a new turn may be.
pub(super) fn candidates(roster: &Roster, settings: &Settings) -> Vec<Candidate> {
    let known = roster.priors(settings).into_iter();
    // The more people have spoken, the fewer are left who have not.
    let log_weight = ln(settings.stranger / (1 + roster.people.len()) as f32);
    let stranger = Candidate { id: None, position: Position::anywhere(settings), log_weight };
    known.map(|(id, position)| Candidate { id: Some(id), position, log_weight: 0.0 }).chain([stranger]).collect()
}

impl Turn {
    pub fn new(candidates: Vec<Candidate>) -> Self {
        Self {
            candidates,
            voice: Voice::UNHEARD,
            spoken: 0.0,
            unsettled: 0.0,
            silent: 0.0,
            activity: 0.0,
            reserved: None,
            elevation: None,
            reliability: 1.0,
            speech: None,
        }
    }

    pub fn update(&mut self, likelihoods: &Circle) {
        for candidate in &mut self.candidates {
            candidate.log_weight += ln(candidate.position.update(likelihoods));
        }
        let best = self.candidates.iter().map(|candidate| candidate.log_weight).fold(f32::MIN, f32::max);
        self.candidates.retain(|candidate| candidate.id.is_none() || candidate.log_weight > best - HOPELESS);
        self.candidates.iter_mut().for_each(|candidate| candidate.log_weight -= best);
    }

    /// The posterior of each candidate, from the directions and the voice.
    pub fn identities(&self, roster: &Roster, settings: &Settings) -> Vec<f32> {
        let log_posterior = |candidate: &Candidate| {
            let person = candidate.id.and_then(|id| roster.get(id));
            candidate.log_weight
                + person.map_or(0.0, |person| self.voice.log_ratio(&person.voice, &settings.voice_scale()))
        };
        softmax(&self.candidates.iter().map(log_posterior).collect::<Vec<_>>())
    }

    /// The posterior of the talker's azimuth, whoever they are.
    pub fn azimuths(&self, roster: &Roster, settings: &Settings) -> Circle {
        let mut sums = [0.0; AZIMUTHS];
        for (candidate, weight) in self.candidates.iter().zip(self.identities(roster, settings)) {
            sums.iter_mut().zip(candidate.position.azimuths()).for_each(|(sum, value)| *sum += weight * value);
        }
        sums
    }
}
