//! One take of the measuring signal. [`Calibrator::measure_one_take`](crate::Calibrator::measure_one_take) does both steps.

use crate::input::Input;
use crate::models::Models;
use calibrate::one_take::{self, Plan, Step};
use formats::audio::Notes;
use support::{About, Progress, Result};

/// What [`find_steps`] gives.
pub struct FoundSteps {
    /// One for each step of the plan, or none if the take holds none.
    pub steps: Vec<Step>,
    pub sample_rate: u32,
    pub reading: Notes,
    /// Parts in a million by which the take runs longer than the signal.
    pub drift: f32,
    /// Of a usual sweep, in dB.
    pub snr: f32,
    /// No step differs from the one before.
    pub still: bool,
}

/// The plan that a measuring signal spells out in its first seconds. `None` for any other sound.
/// [`find_steps`] has an example.
pub fn read_plan(signal: &Input, models: &Models) -> Result<Option<Plan>> {
    let start = signal.blocks(models)?.read_seconds(one_take::HEADER_SECONDS)?;
    one_take::read_header(&start.channels()[0], start.sample_rate).about(&signal.name)
}

/// The impulse response and the faults of each step, in one take of the measuring signal. `progress` counts the steps.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// let plan = engine::Plan::new(0.0, 90.0, 90.0, 1.0)?;
/// let played: Vec<f32> = (0..=plan.steps()).flat_map(|piece| calibrate::one_take::piece(&plan, piece)).collect();
/// let signal = engine::Input::from_samples(played, 1, calibrate::one_take::PLAYED_RATE);
/// assert_eq!(engine::read_plan(&signal, &models)?, Some(plan));
/// let found = engine::find_steps(&signal, &plan, &models, &engine::Progress::default())?;
/// assert!(found.steps.len() == 2 && found.still); // The signal itself sounds the same at every step.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn find_steps(take: &Input, plan: &Plan, models: &Models, progress: &Progress) -> Result<FoundSteps> {
    let (audio, reading) = take.watched(progress).read(models)?;
    let sample_rate = audio.sample_rate;
    let one_take::Steps { steps, drift, snr, still } = one_take::find_steps(audio, plan, progress)?;
    Ok(FoundSteps { steps, sample_rate, reading, drift, snr, still })
}
