//! Large arrays, as groups of microphones. The work on a covariance grows with the square of their number, and a few
//! seconds of sound cannot tell a large one anyway.

use dsp::Complex32;
use ndarray::Array2;
use support::Cancelled;

const LARGEST: usize = 8;

/// Groups of equal size that cover so many microphones. Each starts with the first microphone, so that all estimate
/// the same signal, and takes the others from all over the array.
pub fn groups(microphones: usize) -> Vec<Vec<usize>> {
    if microphones <= LARGEST {
        return vec![(0..microphones).collect()];
    }
    let (others, taken) = (microphones - 1, LARGEST - 1);
    let group =
        |first: usize| [0].into_iter().chain((0..taken).map(|at| 1 + (first + at * others / taken) % others)).collect();
    (0..others.div_ceil(taken)).map(group).collect()
}

/// The mean, over the groups of these microphones, of the spectrograms that each gives.
pub fn in_groups(
    microphones: &[usize],
    work: impl Fn(&[usize]) -> Result<Vec<Array2<Complex32>>, Cancelled>,
) -> Result<Vec<Array2<Complex32>>, Cancelled> {
    let (groups, mut sums) = (groups(microphones.len()), Vec::<Array2<Complex32>>::new());
    for group in &groups {
        let parts = work(&group.iter().map(|&index| microphones[index]).collect::<Vec<_>>())?;
        sums =
            if sums.is_empty() { parts } else { sums.into_iter().zip(parts).map(|(sum, part)| sum + part).collect() };
    }
    Ok(sums.into_iter().map(|sum| sum * (1.0 / groups.len() as f32)).collect())
}
