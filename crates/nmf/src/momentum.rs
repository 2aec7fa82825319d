//! Extrapolation between multiplicative updates (Hien, Leplat and Gillis, "Block majorization minimization with
//! extrapolation and application to β-NMF", 2024). Here it goes by ratios, so that a factor can die out fast and stays positive.

use crate::divergence::TINY;
use kernels::wide;

/// Nesterov's share of the last change that is added again, after so many updates in a row.
pub(crate) fn share_after(updates: usize) -> f32 {
    (updates.saturating_sub(1) as f32 / (updates as f32 + 1.0)).min(0.9)
}

/// Multiplies each value by about `(value / previous)^share`, and keeps what it was in `previous`. The power is the
/// Padé approximant, which needs no logarithm and is bounded for a share under 1.
pub(crate) fn extrapolate(values: &mut [f32], previous: &mut [f32], share: f32) {
    wide!(for (value, previous) in values.iter_mut().zip(previous) {
        let (both, change) = (*value + *previous, share * (*value - *previous));
        let ahead = *value * ((both + change) / (both - change));
        (*previous, *value) = (*value, if ahead > TINY { ahead } else { TINY });
    })
}
