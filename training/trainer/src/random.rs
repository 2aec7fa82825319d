//! Random numbers that depend on a seed, a purpose and an index alone.

use fastrand::Rng;

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Weights,
    Corpus,
    Clip,
    Validation,
}

pub(crate) fn random(seed: u32, purpose: Purpose, index: u64) -> Rng {
    let start = Rng::with_seed(u64::from(seed) << 2 | purpose as u64).u64(..);
    Rng::with_seed(Rng::with_seed(start ^ index).u64(..))
}
