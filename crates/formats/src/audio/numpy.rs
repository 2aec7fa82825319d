//! A `.npy` array as audio: the longer axis is time.

use super::Layout;
use crate::encoding::Encoding;
use crate::error::{Result, refuse};
use std::io::Read;

pub(super) fn read_header(input: &mut impl Read, sample_rate: u32) -> Result<Layout> {
    let header = crate::npy::read_header(input)?;
    let encoding = Encoding::from_dtype(&header.dtype)?;
    if encoding.is_complex() {
        return refuse("holds complex numbers, not audio samples");
    }
    let lengths: Vec<usize> = header.shape.iter().copied().filter(|&length| length != 1).collect();
    let (frames, channels, planar) = match lengths[..] {
        _ if lengths.contains(&0) => (0, 1, false),
        [] => (1, 1, false),
        [frames] => (frames, 1, false),
        [rows, columns] if rows >= columns => (rows, columns, header.column_major),
        [rows, columns] => (columns, rows, !header.column_major),
        _ => {
            return refuse(format!(
                "has shape {:?}, but audio has one axis of samples and at most one of channels",
                header.shape
            ));
        }
    };
    Ok(Layout { encoding, sample_rate, channels, frames: Some(frames as u64), planar })
}
