//! Talkers who speak at once throughout. The tracker then hardly hears the weaker ones, and the solver, which weighs
//! whole sets of directions, knows better. It also finds a word or two that the second look was not sure of.

use crate::evidence::{Cues, Evidence, FRAMES};
use crate::paths::Path;
use crate::people::{Person, turns};
use dsp::{Band, Recording};
use localize::{Answer, Count, Signal, Solver};
use speech::RATE;
use support::{Progress, Result};

/// The seconds that the solver is given.
const SECONDS: usize = 12;
/// The most talkers that it counts.
const MOST_COUNTED: usize = 3;
/// Seconds that leave no time for turns.
const BRIEF: f64 = 4.0;
/// The mean probability of an overlap, over the speech, from which the solver may add a talker: in a clip, and in a longer
/// recording. From the last one on, one microphone's talkers speak at once even if the tracker has found them all. Half of
/// the `two` clips of the training voices reach 0.33, a lone talker 0.2 at most, and the liveliest meeting 0.42.
const OVERLAPPED: [f32; 2] = [0.15, 0.3];
const THROUGHOUT: f32 = 0.42;

/// The first seconds of a recording's speech, at 16 kHz.
pub(crate) struct Excerpt {
    channels: Vec<Vec<f32>>,
    band: Band,
}

impl Excerpt {
    pub fn new(microphones: usize, band: Band) -> Self {
        Self { channels: vec![Vec::new(); microphones], band }
    }

    /// Takes the samples of one step. Until there is speech, those that no longer fit make it start again.
    pub fn push(&mut self, step: &[&[f32]], has_spoken: bool) {
        let most = SECONDS * RATE as usize;
        for (channel, samples) in self.channels.iter_mut().zip(step) {
            if !has_spoken && channel.len() >= most {
                channel.clear();
            }
            channel.extend_from_slice(&samples[..samples.len().min(most - channel.len())]);
        }
    }

    /// The solver's answer, if it is to replace the `people` that were counted.
    pub fn second_opinion(
        &self,
        solver: &(dyn Solver + 'static),
        evidence: &Evidence,
        (people, stated): (usize, Option<usize>),
        progress: &Progress,
    ) -> Result<Option<Answer>> {
        let spoken = || evidence.moments.iter().filter(|moment| !moment.tracked.is_empty());
        let overlap = spoken().map(|moment| moment.overlap).sum::<f32>() / spoken().count().max(1) as f32;
        let (is_clip, is_brief) = (evidence.seconds <= SECONDS as f64, evidence.seconds <= BRIEF);
        let may_add = is_brief || (is_clip && people == 0) || overlap > OVERLAPPED[usize::from(!is_clip)];
        let may_replace = people > 1 && evidence.cues == Cues::OneMicrophone && (is_brief || overlap > THROUGHOUT);
        let mut recording = Recording::of(&self.channels, RATE, solver.sample_rate());
        recording.band = self.band;
        if !may_add || spoken().next().is_none() || recording.require_sound(solver.window()).is_err() {
            return Ok(None);
        }
        let count = stated.filter(|&stated| stated <= MOST_COUNTED).map_or(Count::UpTo(MOST_COUNTED), Count::Exactly);
        let answer = solver.localize(&recording, count, Signal::Speech, progress)?;
        let found = answer.sources.len();
        Ok((!answer.steady
            && stated.is_none_or(|stated| stated == found)
            && (found > people || (may_replace && found == people)))
            .then_some(answer))
    }
}

/// Each of the answer's talkers speaks whenever there is speech.
pub(crate) fn throughout(answer: &Answer, evidence: &Evidence) -> Vec<Person> {
    let speech = turns(evidence.moments.iter().flat_map(|moment| [moment.speech; FRAMES]));
    answer.sources.iter().map(|&source| Person { path: Path::seat(source), turns: speech.clone() }).collect()
}
