//! The array search as a `Solver`.

use super::decide::{holds_speech, of_other_sound};
use super::detect::ArrayDetector;
use super::prepared::ArraySearch;
use crate::answer::{Answer, Count, Signal};
use crate::detection::Detector;
use crate::solver::{Finding, NARROWEST, Solver, narrowed};
use device::Grid;
use dsp::{Band, Cause, Fault, Recording};
use speech::RATE;
use speech::frames::WINDOW;
use std::sync::Arc;
use support::{Progress, Result, unusable};

impl ArraySearch {
    /// One microphone in a body is still a device.
    fn with_one_left(&self, faults: &[Fault], recording: &Recording, count: Count, signal: Signal) -> Result<Answer> {
        let left = dsp::sound_channels(self.templates.microphones, faults)[0];
        self.spectral_cues
            .as_ref()
            .and_then(|spectral_cues| spectral_cues.ask(left, recording, count, signal))
            .map_or_else(
                || {
                    let channel = self.array.channels[faults[0].channel];
                    let cause = match faults[0].cause {
                        Cause::CopyOf(other) => {
                            format!("channel {channel} is a duplicate of channel {}", self.array.channels[other])
                        }
                        Cause::Noisy => format!("channel {channel} is drowned in noise of its own"),
                        _ => format!("channel {channel} is dead"),
                    };
                    unusable(format!("has only one live microphone, since {cause}, and this array needs two"))
                },
                Ok,
            )
    }
}

impl Solver for ArraySearch {
    fn sample_rate(&self) -> u32 {
        RATE
    }

    fn window(&self) -> usize {
        WINDOW
    }

    fn band(&self) -> Band {
        self.band
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn directions(&self) -> usize {
        self.labelled
    }

    fn microphones(&self) -> usize {
        self.templates.microphones
    }

    fn detector(self: Arc<Self>, band: Band, signal: Signal) -> Option<Box<dyn Detector>> {
        (signal != Signal::Noise).then(|| Box::new(ArrayDetector::new(self, band, signal)) as Box<dyn Detector>)
    }

    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let band = recording.shared_band(self.band, NARROWEST)?;
        let faults = dsp::faults(recording.audio.channels());
        let inverted = self.inverted(recording.audio.channels(), &faults);
        let turned = (!inverted.is_empty()).then(|| recording.with_inverted(&inverted));
        let recording = turned.as_ref().unwrap_or(recording);
        let (mut faults, observation) = self.observe(recording, faults, band, signal);
        progress.check()?;
        let answer = match observation {
            None => self.with_one_left(&faults, recording, count, signal)?,
            Some(observation)
                if signal == Signal::Speech && matches!(count, Count::Exactly(_)) && !holds_speech(&observation) =>
            {
                let steady = self.observe_with(observation.microphones.clone(), recording, band, Signal::Noise);
                let (faint, steady) = (
                    self.talkers(recording, &observation, count, signal)?,
                    self.talkers(recording, &steady, count, Signal::Noise)?,
                );
                of_other_sound(faint, steady)
            }
            Some(observation) => self.talkers(recording, &observation, count, signal)?,
        };
        faults.extend(inverted.into_iter().map(|channel| Fault { channel, cause: Cause::Inverted }));
        Ok(Finding::Sources(Answer { faults, narrowed: narrowed(self.band, band), ..answer }))
    }
}
