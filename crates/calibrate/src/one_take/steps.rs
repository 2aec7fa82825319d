//! Which sweeps of each step can be trusted.

use super::find::{PAIRS, locate};
use super::plan::{Plan, SWEEPS};
use super::responses::{Response, Take};
use dsp::Audio;
use rayon::prelude::*;
use support::{Cancelled, Progress};

/// Two sweeps disagree if they differ this many times more than the take's usually do, and by this share of their
/// energy. Lower thresholds report harmless rustles, and higher ones let the first degrees of a turn pass.
const OVER_USUAL: f32 = 4.0;
const NOTICEABLE: f32 = 0.005;
/// The device was not turned if the response changed by less than this share of what a turn usually does.
const UNTURNED: f32 = 0.2;
/// Nothing was ever turned if a usual turn changes the response by less than this many times the noise.
const STILL: f32 = 1.3;
/// Below this sample rate, too little of a sweep is left to recognize it.
const LOWEST_RATE: u32 = 6000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The take does not hold it.
    Missing,
    /// Its sweeps disagree.
    Disturbed,
    /// It began at the angle before.
    Late,
    /// It has the response of the step before.
    Unturned,
}

pub struct Step {
    /// The impulse response, at the take's rate. A step with a fault keeps one if two of its sweeps were good.
    pub response: Option<Audio>,
    pub fault: Option<Fault>,
}

#[derive(Default)]
pub struct Steps {
    /// Empty if the take holds no step of the plan.
    pub steps: Vec<Step>,
    /// The clock drift: parts per million by which the take runs longer than the signal.
    pub drift: f32,
    /// The SNR of a typical sweep, in dB.
    pub snr: f32,
    /// No step differs from the one before.
    pub still: bool,
}

struct Sweeps {
    responses: [Response; SWEEPS],
    /// The energy of the difference between the sweeps of each of `PAIRS`.
    differences: [f32; SWEEPS],
}

impl Sweeps {
    fn closest(&self) -> usize {
        (0..SWEEPS).min_by(|&a, &b| self.differences[a].total_cmp(&self.differences[b])).unwrap_or(0)
    }

    /// That of the quietest sweep, since a disturbance adds to it.
    fn energy(&self) -> f32 {
        self.responses.iter().map(Response::energy).fold(f32::MAX, f32::min)
    }

    fn tolerance(&self, usual: f32) -> f32 {
        (OVER_USUAL * usual).max(2.0 * NOTICEABLE * self.energy())
    }

    /// The sweeps that can be used: all, the two that agree, or none.
    fn sound(&self, usual: f32) -> Vec<&Response> {
        let (early, late) = PAIRS[self.closest()];
        match self.differences.iter().filter(|&&difference| difference <= self.tolerance(usual)).count() {
            0 => Vec::new(),
            SWEEPS => self.responses.iter().collect(),
            _ => vec![&self.responses[early], &self.responses[late]],
        }
    }
}

fn median(values: impl Iterator<Item = f32>) -> Option<f32> {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied()
}

/// The steps are found and checked on the first channel. `progress` counts them.
pub fn find_steps(take: Audio, plan: &Plan, progress: &Progress) -> Result<Steps, Cancelled> {
    let (rate, mut channels) = (take.sample_rate, take.into_channels());
    if rate < LOWEST_RATE {
        return Ok(Steps::default());
    }
    let level = dsp::normalize(&mut channels[0]).max(f32::MIN_POSITIVE);
    channels[1..].iter_mut().flatten().for_each(|sample| *sample /= level);
    let take = Take { samples: &channels[0], rate };
    let located = locate(take, plan, progress)?;
    let Some(drift) = median(located.iter().flatten().map(|position| position.drift as f32)) else {
        return Ok(Steps::default());
    };
    let sweeps_in = |samples: &[f32], step: usize| {
        progress.check().ok()?;
        Response::all_at(Take { samples, rate }, located[step].as_ref()?.seconds, plan, step, drift.into())
    };
    let measure = |step: usize| {
        let responses = sweeps_in(take.samples, step)?;
        Some(Sweeps { differences: PAIRS.map(|(a, b)| responses[a].difference(&responses[b])), responses })
    };
    let found: Vec<Option<Sweeps>> = (0..plan.steps()).into_par_iter().map(measure).collect();
    progress.check()?;
    let usual = median(found.iter().flatten().map(|sweeps| sweeps.differences[sweeps.closest()])).unwrap_or(0.0);
    let energy = median(found.iter().flatten().map(Sweeps::energy)).unwrap_or(0.0);
    let (outcomes, still) = classified(&found, usual, STILL * usual + 1e-4 * energy);
    let response = |step: usize, sound: &[&Response]| {
        let first = Response::mean_taps(&found[step].as_ref().filter(|_| !sound.is_empty())?.responses, sound);
        let others = channels[1..].iter().map(|samples| Some(Response::mean_taps(&sweeps_in(samples, step)?, sound)));
        Some(Audio::new([Some(first)].into_iter().chain(others).collect::<Option<_>>()?, rate))
    };
    let step = |(step, (fault, sound)): (usize, Outcome)| Step { response: response(step, &sound), fault };
    let steps = outcomes.into_par_iter().enumerate().map(step).collect();
    progress.check()?;
    Ok(Steps {
        steps,
        drift: 1e6 * drift,
        snr: 10.0 * (2.0 * energy / usual.max(1e-9 * energy) - 1.0).max(0.01).log10(),
        still,
    })
}

/// A step's fault, and the sweeps that make its response.
type Outcome<'a> = (Option<Fault>, Vec<&'a Response>);

/// Also whether a turn usually makes less difference than `least_turn`. No single step is then blamed for that.
fn classified(found: &[Option<Sweeps>], usual: f32, least_turn: f32) -> (Vec<Outcome<'_>>, bool) {
    let sound: Vec<Vec<&Response>> =
        found.iter().map(|step| step.as_ref().map_or(Vec::new(), |sweeps| sweeps.sound(usual))).collect();
    // Where the device stood by the end of a step, as far as is known.
    let last =
        |step: usize| sound[step].last().copied().or(found[step].as_ref().map(|sweeps| &sweeps.responses[SWEEPS - 1]));
    let change = |step: usize, response: Option<&Response>| Some(response?.difference(last(step.checked_sub(1)?)?));
    let changes: Vec<Option<f32>> = (0..found.len()).into_par_iter().map(|step| change(step, last(step))).collect();
    let turn = median(changes.iter().flatten().copied());
    let still = turn.is_some_and(|turn| turn < least_turn);
    let is_none = |step: usize, change: Option<f32>| {
        let bar = found[step].as_ref().zip(turn).map(|(sweeps, turn)| sweeps.tolerance(usual).min(UNTURNED * turn));
        !still && change.zip(bar).is_some_and(|(change, bar)| change < bar)
    };
    let is_clean = |step: usize| sound.get(step).is_some_and(|sound| sound.len() == SWEEPS);
    let classify = |step: usize| {
        let spoiled = |fault: Fault| (Some(fault), Vec::new());
        let Some(sweeps) = &found[step] else {
            return spoiled(Fault::Missing);
        };
        if is_clean(step) {
            // If the step before was turned on too early, that one is at fault.
            if is_none(step, changes[step]) && is_clean(step - 1) {
                return spoiled(Fault::Unturned);
            }
            return (None, sound[step].clone());
        }
        let is_late = is_none(step, change(step, Some(&sweeps.responses[0])));
        let is_misplaced = is_none(step, changes[step]) || is_clean(step + 1) && is_none(step + 1, changes[step + 1]);
        let kept = if is_misplaced { Vec::new() } else { sound[step].clone() };
        (Some(if is_late { Fault::Late } else { Fault::Disturbed }), kept)
    };
    ((0..found.len()).into_par_iter().map(classify).collect(), still)
}
