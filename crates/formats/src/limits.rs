//! What is refused as too large. `docs/formats.md` states these.

use crate::error::{Result, refuse};
use std::ops::RangeInclusive;

pub const CHANNELS: usize = 256;
pub const SAMPLE_RATES: RangeInclusive<u32> = 1_000..=768_000;
/// Samples that an audio header may claim.
pub const CLAIMED_SAMPLES: u64 = 1 << 34;
/// Numbers in all the arrays of one stored file.
pub const STORED_NUMBERS: usize = 1 << 25;
/// Unpacked bytes of one stored file, and bytes read from a pipe that was named as a file.
pub const UNPACKED_BYTES: u64 = 1 << 28;
/// Bytes of a NetCDF file, and numbers in one of its variables.
pub const NETCDF_BYTES: u64 = 1 << 30;
pub const NETCDF_NUMBERS: usize = 1 << 27;
pub const ARCHIVE_ENTRIES: usize = 10_000;
pub const NESTING: usize = 32;
/// Objects in a pickle.
pub const OBJECTS: usize = 1 << 20;

/// What one stored file may still take. It is charged before anything is allocated.
pub(crate) struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(STORED_NUMBERS)
    }
}

impl Budget {
    /// Returns the number of elements.
    pub fn charge(&mut self, shape: &[usize]) -> Result<usize> {
        // An empty axis must not hide an absurd one.
        let size = shape.iter().try_fold(1usize, |size, &length| size.checked_mul(length.max(1)));
        match size.and_then(|size| self.0.checked_sub(size)) {
            Some(left) => self.0 = left,
            None => {
                return refuse(format!(
                    "holds an array of shape {shape:?}, which takes it past the limit of {STORED_NUMBERS} numbers"
                ));
            }
        }
        Ok(shape.iter().product())
    }
}
