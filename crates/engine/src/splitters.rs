//! What separation needs of a device, prepared once for any number of files.

use localize::Placement;
use separate::Splitter;
use std::sync::{Mutex, PoisonError};
use support::Result;

/// Both placements at two sample rates.
const KEPT: usize = 4;

#[derive(Default)]
pub(crate) struct Splitters(Mutex<Vec<((Placement, u32), Splitter)>>);

impl Splitters {
    pub fn get(&self, key: (Placement, u32), prepare: impl FnOnce() -> Result<Splitter>) -> Result<Splitter> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, splitter)) = known().iter().find(|(own, _)| *own == key) {
            return Ok(splitter.clone());
        }
        let (splitter, mut known) = (prepare()?, known());
        known.insert(0, (key, splitter.clone()));
        known.truncate(KEPT);
        Ok(splitter)
    }
}
