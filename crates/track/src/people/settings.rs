//! The tracker's fitted numbers, all of which are positive. They lie beside the weights in `models/tracking.json`, and
//! `crates/engine/examples/fit_tracker` fits them.

use localize::Count;
use serde::Deserialize;
use speech::Networks;
use speech::voice::VoiceScale;
use support::Result;

const FILE: &str = "tracking.json";

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    /// The odds that a detection is a talker's direct sound are `real_odds`, times the odds of speech to the power
    /// `speech_power`, times its clarity to the power `clarity_power`. Those of any but the clearest detection are
    /// also multiplied by `further_odds`, and by its share of the clearest one's clarity to the power `further_power`.
    pub real_odds: f32,
    pub speech_power: f32,
    pub clarity_power: f32,
    pub further_odds: f32,
    pub further_power: f32,
    /// The factor on a detection's log-likelihoods, and the least likelihood of any direction relative to their mean.
    pub sharpness: f32,
    pub floor: f32,

    /// The weight of a new turn against one that goes on, and seconds of a pause in which the latter falls by e.
    pub new_turn: f32,
    pub turn_fading: f32,
    /// The share of a turn's activity that is left after a quarter of a second of silence, of others' speech, and of two
    /// talkers at once.
    pub kept_in_silence: f32,
    pub kept_in_speech: f32,
    pub kept_in_overlap: f32,
    /// The activity at which the most active turn is reported as speaking, at which any other is, and which a stranger
    /// needs for their first line.
    pub speaking: f32,
    pub also_speaking: f32,
    pub stranger_speaking: f32,
    /// Seconds of speech after which a turn may be reported beside another, may be reported as a new person, counts
    /// towards the people's seats and voices, and is settled although it goes on.
    pub least_beside: f32,
    pub least_stranger: f32,
    pub least_kept: f32,
    pub settled_after: f32,
    /// The least probability of a person for a turn whose likelier ones are speaking elsewhere.
    pub least_choice: f32,

    /// The prior weights, at the start of a turn, of a stranger, of a person who has moved anywhere, and of one who
    /// has taken another's seat. That of a person where they were is 1.
    pub stranger: f32,
    pub moved: f32,
    pub swapped: f32,
    /// The share of a person's earlier position that outlasts a turn of a second.
    pub seat_memory: f32,
    /// The standard deviation, in degrees, of a seated person's direction from one turn to the next.
    pub fidget: f32,
    /// The odds that a stranger is walking; and rates per second of setting off, stopping and changing speed.
    pub walking: f32,
    pub sets_off: f32,
    pub stops: f32,
    pub changes_speed: f32,

    /// Those of a [`VoiceScale`].
    pub voice_weight: f32,
    pub voice_threshold: f32,
    pub voice_offset: f32,
    pub voice_seconds: f32,

    /// The odds of a confidence are `confidence_odds`, times those of the posterior within the tolerance to the power
    /// `confidence_power`, times the turn's activity to the power `activity_power` (Platt, 1999).
    pub confidence_odds: f32,
    pub confidence_power: f32,
    pub activity_power: f32,
    /// Where several talkers are counted, one whose angle has less confidence than this is left out.
    pub least_confidence: f32,
    /// There, too, one who pauses is only held from this confidence on.
    pub least_held: f32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stored {
    array: Settings,
    one_microphone: Settings,
    /// One microphone that is told that several speak at once. It hears a masked talker only faintly, so it then
    /// accepts them on less evidence.
    stated_count: Settings,
}

impl Settings {
    pub fn read(networks: &Networks, microphones: usize, count: Count) -> Result<Self> {
        let stored: Stored = networks.settings(FILE)?;
        Ok(match (microphones, count) {
            (2.., _) => stored.array,
            (_, Count::Exactly(2..)) => stored.stated_count,
            _ => stored.one_microphone,
        })
    }

    pub(super) fn voice_scale(&self) -> VoiceScale {
        VoiceScale {
            weight: self.voice_weight,
            threshold: self.voice_threshold,
            offset: self.voice_offset,
            seconds: self.voice_seconds,
        }
    }

    /// `probability` is the posterior's mass within the tolerance of the answer.
    pub(super) fn confidence(&self, probability: f32, activity: f32) -> f32 {
        let odds = (probability + 1e-3) / (1.0 - probability + 1e-3);
        let odds = self.confidence_odds * odds.powf(self.confidence_power) * activity.powf(self.activity_power);
        odds / (1.0 + odds)
    }
}
