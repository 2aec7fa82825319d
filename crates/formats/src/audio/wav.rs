//! The header of RIFF, RIFX and RF64 files. It never seeks, so it reads pipes too, which no WAV library does for all
//! three kinds.

use super::Layout;
use super::headers::{Fields, chunk_start};
use crate::encoding::{Encoding, Number};
use crate::error::{Result, damaged, refuse};
use crate::source::read_bytes;
use std::io::Read;

const EXTENSIBLE: u64 = 0xfffe;
const MOST_CHUNKS: usize = 10_000;

/// Leaves `input` at the first sample. `None` for a compressed kind.
pub(super) fn read_header(input: &mut impl Read) -> Result<Option<Layout>> {
    let riff: [u8; 12] = read_bytes(input)?;
    if &riff[8..] != b"WAVE" {
        return refuse("is a RIFF file, but not audio");
    }
    let big_endian = riff.starts_with(b"RIFX");
    let riff_end = Fields { bytes: &riff, big_endian }.at(4, 4)? + 8;
    let (mut layout, mut long_size, mut position) = (None, None, 12);
    for _ in 0..MOST_CHUNKS {
        let head: [u8; 8] = read_bytes(input)?;
        let size = Fields { bytes: &head, big_endian }.at(4, 4)?;
        position += 8;
        if head.starts_with(b"data") {
            let layout: Layout = layout.ok_or_else(|| damaged("its samples come before their format"))?;
            let only_other_chunks_follow = riff_end > position && !is_placeholder(riff_end);
            let bytes = match long_size {
                Some(size) => Some(size).filter(|&size| size > 0 && size < i64::MAX as u64),
                None => Some(size).filter(|&size| !is_placeholder(size) && (size > 0 || only_other_chunks_follow)),
            };
            return Ok(Some(Layout { frames: bytes.map(|bytes| bytes / layout.frame_bytes() as u64), ..layout }));
        }
        let padded = size + size % 2;
        let fields = Fields { bytes: &chunk_start(input, padded)?, big_endian };
        position += padded;
        match &head[..4] {
            b"ds64" => long_size = Some(fields.at(8, 8)?),
            b"fmt " => match read_format(&fields)? {
                None => return Ok(None),
                known => layout = known,
            },
            _ => {}
        }
    }
    Err(damaged("it has no samples"))
}

/// Programs that write to a pipe put a number near 2³¹ or 2³² where the length belongs.
pub(super) fn is_placeholder(size: u64) -> bool {
    [0x7f00_0000, 1 << 31, 1 << 32].iter().any(|&usual| size.abs_diff(usual) <= 1 << 17)
}

pub(super) fn read_format(fields: &Fields) -> Result<Option<Layout>> {
    let tag = if fields.at(0, 2)? == EXTENSIBLE { fields.at(24, 4)? } else { fields.at(0, 2)? };
    let (channels, sample_rate) = (fields.at(2, 2)? as usize, fields.at(4, 4)? as u32);
    super::check_format(sample_rate, channels)?;
    let width = (fields.at(12, 2)? as usize / channels).max((fields.at(14, 2)? as usize).div_ceil(8));
    let number = match tag {
        1 if width == 1 => Number::Unsigned,
        // The extensible header keeps spare bytes at the low end, and ALSA, with the plain one, at the high end.
        1 if (fields.at(0, 2)?, fields.at(14, 2)?, width) == (1, 24, 4) => Number::Low24,
        1 => Number::Signed,
        3 => Number::Float,
        6 => Number::ALaw,
        7 => Number::MuLaw,
        _ => return Ok(None),
    };
    Ok(Some(Layout {
        encoding: Encoding::new(number, width, fields.big_endian)?,
        sample_rate,
        channels,
        frames: None,
        planar: false,
    }))
}
