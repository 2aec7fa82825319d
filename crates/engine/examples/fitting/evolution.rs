//! An evolution strategy with a diagonal covariance, on the logs of positive numbers.

use super::Result;
use std::collections::BTreeMap;

pub type Numbers = BTreeMap<String, f32>;

const POPULATION: usize = 16;

/// `changed` gives a number, by its name, after a step of so many nepers. `gain` scores numbers on some of the meetings.
pub fn evolve<Meeting>(
    meetings: &[Meeting],
    mut numbers: Numbers,
    generations: usize,
    changed: impl Fn(&str, f32, f32) -> f32,
    gain: impl Fn(&[&Meeting], &Numbers) -> f32,
) -> Numbers {
    let rng = &mut fastrand::Rng::with_seed(0);
    for generation in 0..generations {
        // Each generation sees another half of the meetings, and mirrored changes, which halves the gradient's noise.
        let half: Vec<&Meeting> = meetings.iter().filter(|_| rng.bool()).collect();
        let spread = 0.4 - 0.25 * generation as f32 / generations as f32;
        let draws: Vec<Vec<f32>> = (0..POPULATION / 2).map(|_| dsp::white_noise(numbers.len(), rng)).collect();
        let changes: Vec<Vec<f32>> = draws
            .iter()
            .flat_map(|draw| [spread, -spread].map(|by| draw.iter().map(|value| by * value).collect()))
            .collect();
        let after = |change: &[f32]| -> Numbers {
            numbers.iter().zip(change).map(|((name, &value), &by)| (name.clone(), changed(name, value, by))).collect()
        };
        let order = kernels::ranked(&changes.iter().map(|change| gain(&half, &after(change))).collect::<Vec<_>>());
        let weights: Vec<f32> =
            (1..=POPULATION / 2).map(|rank| ((POPULATION as f32 + 1.0) / 2.0 / rank as f32).ln()).collect();
        let mean =
            |at: usize| order.iter().zip(&weights).map(|(&member, weight)| weight * changes[member][at]).sum::<f32>();
        numbers = after(&(0..numbers.len()).map(|at| mean(at) / weights.iter().sum::<f32>()).collect::<Vec<_>>());
    }
    numbers
}

/// As JSON, with three digits each.
pub fn rounded(numbers: Numbers) -> Result<String> {
    let rounded = |(name, value): (String, f32)| Ok((name, format!("{value:.2e}").parse()?));
    Ok(serde_json::to_string(&numbers.into_iter().map(rounded).collect::<Result<Numbers>>()?)?)
}
