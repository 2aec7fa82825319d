//! The clustering's fitted numbers, all of which are positive. They lie beside the weights in `models/diarization.json`,
//! and `crates/engine/examples/fit_diarizer` fits them.

use crate::evidence::Cues;
use serde::Deserialize;
use speech::Networks;
use speech::voice::VoiceScale;
use support::Result;

const FILE: &str = "diarization.json";

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct Settings {
    /// The prior weights, at the start of a turn, of a stranger, of a person who has moved anywhere, and of two who have
    /// swapped seats. That of a person where they were is 1.
    pub stranger: f32,
    pub moved: f32,
    pub swapped: f32,
    /// The odds that a turn goes on in the next segment, and nats against a person for each step in which they would be
    /// in two segments at once.
    pub goes_on: f32,
    pub twice: f32,
    /// A segment is nobody's at the odds `nobody`, times the odds of speech in its steps to the power `-speech_power`.
    pub nobody: f32,
    pub speech_power: f32,

    /// Those of a [`VoiceScale`].
    pub voice_weight: f32,
    pub voice_threshold: f32,
    pub voice_offset: f32,
    pub voice_seconds: f32,

    /// A peak has the odds `peak_odds · exp(sharpness · height)` of being the talker's direction, and at least the share
    /// `outlier` of segments has none.
    pub peak_odds: f32,
    pub sharpness: f32,
    pub outlier: f32,
    /// The factor on a peak's variance, and the standard deviation in degrees that the room and a turned head add.
    pub spread: f32,
    pub fidget: f32,
    /// Square degrees a second by which a seat's variance grows.
    pub drift: f32,
    /// The odds that a stranger is walking; and rates per second of setting off and of stopping.
    pub walking: f32,
    pub sets_off: f32,
    pub stops: f32,
    /// The standard deviation of a walker's degrees a second, and the growth of its variance in a second.
    pub speed: f32,
    pub changes_speed: f32,

    /// Two clusters are merged if their voices' cosine is above `merge_cosine · √(t / (t + merge_seconds))` and above
    /// `merge_least`, where the smaller one has `t` seconds. It must be higher by `merge_moved` if they are at other
    /// angles, by `merge_apart` more if they also take turns, and by `merge_at_once` if they always overlap. It may be
    /// lower by `merge_share` for each neper between their lengths.
    pub merge_cosine: f32,
    pub merge_seconds: f32,
    pub merge_least: f32,
    pub merge_moved: f32,
    pub merge_apart: f32,
    pub merge_at_once: f32,
    pub merge_share: f32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Stored {
    array: Settings,
    one_microphone: Settings,
    voices_alone: Settings,
}

impl Settings {
    pub fn read(networks: &Networks, cues: Cues) -> Result<Self> {
        let stored: Stored = networks.settings(FILE)?;
        Ok(match cues {
            Cues::Array => stored.array,
            Cues::OneMicrophone => stored.one_microphone,
            Cues::VoicesAlone => stored.voices_alone,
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
}
