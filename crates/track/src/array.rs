//! Tracks one talker with an array, from the latest frames that hold speech.

use crate::follower::{Follower, samples_in};
use dsp::{Band, Fault, Recording};
use localize::{Answer, ArraySearch, Signal, prominence};
use speech::frames::HOP;
use speech::speech_presence;
use std::sync::Arc;

/// Seconds of context for the direct-path mask. More would estimate the background better, and take longer.
const CONTEXT: f64 = 1.5;
/// A frame's weight falls by a factor of e with each so many seconds, and with each so much evidence, that came after
/// it.
const MEMORY: f32 = 1.0;
const ENOUGH: f32 = 30.0;
/// The speech probability, and the evidence in a quarter of a second, at which a talker starts, and at which one
/// continues.
const STARTING: [f32; 2] = [0.9, 2.0];
const SPEAKING: [f32; 2] = [0.7, 0.7];

pub(crate) struct ArrayFollower {
    search: Arc<ArraySearch>,
    band: Band,
    answer: Option<Answer>,
    faults: Vec<Fault>,
    /// The number of lines that fitted no direction, less the number that did.
    misfits: i32,
}

impl ArrayFollower {
    pub fn new(search: Arc<ArraySearch>, band: Band) -> Self {
        Self { search, band, answer: None, faults: Vec::new(), misfits: 0 }
    }
}

impl Follower for ArrayFollower {
    fn context(&self) -> f64 {
        CONTEXT
    }

    fn listen(&mut self, window: &Recording, new: usize, present: bool) -> bool {
        let (faults, observation) = self.search.observe(window, self.band, Signal::Speech);
        self.faults = faults;
        let Some(observation) = observation else { return false };
        let (votes, frames) = (observation.votes(), observation.frames());
        let first = frames.saturating_sub(new.max(samples_in(0.25)).div_ceil(HOP));
        let latest: Vec<f32> = votes.frames.iter().map(|&frame| f32::from(frame >= first)).collect();
        let [probability, evidence] = if present { SPEAKING } else { STARTING };
        if prominence(&votes.total(&latest)) < evidence
            || speech_presence(&self.search.speech_probabilities(window, &observation)[first..]) < probability
        {
            return false;
        }
        let (mut weights, mut since) = (vec![0.0; latest.len()], 0.0);
        for ((weight, evidence), frame) in weights.iter_mut().zip(votes.evidence_by_frame()).zip(&votes.frames).rev() {
            let age = ((frames - frame) * HOP) as f32 / speech::RATE as f32;
            *weight = (-age / MEMORY - since / ENOUGH).exp();
            since += evidence;
        }
        let answer = self.search.one_talker(window, &observation, &votes.total(&weights));
        self.misfits = (self.misfits + if answer.unfit { 1 } else { -1 }).clamp(-8, 8);
        self.answer = Some(answer);
        true
    }

    fn answer(&self) -> Option<Answer> {
        self.answer.clone()
    }

    fn narrowed(&self) -> Option<Band> {
        None
    }

    fn is_unfit(&self) -> bool {
        self.misfits >= 4
    }

    fn faults(&self) -> &[Fault] {
        &self.faults
    }
}
