//! From a score for each direction to the angles of sources.

use crate::answer::{Answer, Count, Source};
use device::{Grid, TOLERANCE, distance};
use kernels::ranked;
use support::Result;

/// Two talkers closer than this cannot be told from one.
pub(crate) const SEPARATION: f32 = 14.0;

/// The share of the best angle's probability at which a calibrated one is plausible.
const PLAUSIBLE: f32 = 0.1;

/// When counting, a peak needs this share of the strongest one. Less finds quieter talkers, and more false ones.
const WEAKEST_SOURCE: f32 = 0.3;

/// The angle with the most probability within the tolerance, and that probability.
pub fn decide(grid: &Grid, probabilities: &[f32]) -> (f32, f32) {
    let floor = 0.02 * probabilities.iter().copied().fold(0.0, f32::max);
    let mass = |centre: usize| grid.around(centre, TOLERANCE).map(|(index, _)| probabilities[index]).sum::<f32>();
    let candidates =
        (0..probabilities.len()).filter(|&index| probabilities[index] >= floor).map(|index| (index, mass(index)));
    let (centre, total) = candidates.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0));
    let shift = grid.around(centre, TOLERANCE).map(|(index, offset)| probabilities[index] * offset).sum::<f32>()
        / total.max(1e-20);
    let angle = settled(grid, grid.points[centre].angle + shift, probabilities);
    let near = grid.points.iter().zip(probabilities).filter(|(point, _)| distance(point.angle, angle) <= TOLERANCE);
    (grid.label(angle), near.map(|(_, probability)| probability).sum::<f32>().min(1.0))
}

/// Within a coarse grid's gaps the responses are a guess, so a calibrated angle that is near and plausible stands.
fn settled(grid: &Grid, angle: f32, probabilities: &[f32]) -> f32 {
    let (point, nearest) = (grid.nearest_point(angle), grid.nearest(angle));
    let coarse = grid.is_coarse(grid.points[point].direction);
    let plausible = probabilities[grid.homes[nearest]] > PLAUSIBLE * probabilities[point];
    if coarse && plausible && distance(grid.angles[nearest], angle) <= TOLERANCE { grid.angles[nearest] } else { angle }
}

/// Up to `count` of the best directions that are at least `apart` degrees from each other.
pub(crate) fn strongest(grid: &Grid, scores: &[f32], count: usize, apart: f32) -> Vec<usize> {
    let mut peaks: Vec<usize> = Vec::new();
    for direction in ranked(scores) {
        if peaks.len() < count && peaks.iter().all(|&peak| distance(grid.angles[peak], grid.angles[direction]) >= apart)
        {
            peaks.push(direction);
        }
    }
    peaks
}

/// Normalizes the strengths, and makes a source of each peak. `confidence` is here the share that lies near the angle,
/// out of the most that a source can have.
pub fn peaks(grid: &Grid, strengths: Answer, count: Count) -> Result<Answer> {
    let total = strengths.scores.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    let scores: Vec<f32> = strengths.scores.iter().map(|strength| strength / total).collect();
    let mut peaks = strongest(grid, &scores, count.most(), SEPARATION);
    let best = scores[peaks[0]];
    match count {
        Count::UpTo(_) => peaks.retain(|&peak| scores[peak] >= WEAKEST_SOURCE * best),
        Count::Exactly(wanted) if peaks.len() < wanted => return Err(too_many_sources(wanted)),
        Count::Exactly(_) => {}
    }
    let source = |&peak: &usize| {
        let angle = grid.angles[peak];
        let near = grid.angles.iter().zip(&scores).filter(|&(&other, _)| distance(angle, other) <= TOLERANCE);
        let share: f32 = near.map(|(_, score)| score).sum();
        Source { confidence: (share * peaks.len() as f32).min(1.0), ..Source::at(angle, None) }
    };
    Ok(Answer { sources: peaks.iter().map(source).collect(), scores, ..strengths })
}

pub(crate) fn too_many_sources(wanted: usize) -> support::Error {
    support::Error::Unusable(format!(
        "cannot have {wanted} sources: the calibration has too few directions that are {SEPARATION}° apart"
    ))
}
