//! The header of RIFF, RIFX and RF64 files. It never seeks, so it reads pipes too, which no WAV library does for all
//! three kinds.

use super::Layout;
use crate::encoding::{Encoding, Number};
use crate::error::{Error, Result, damaged, refuse};
use crate::source::{read_bytes, read_exactly};
use std::io::Read;

const EXTENSIBLE: u64 = 0xfffe;
const MOST_CHUNKS: usize = 10_000;

struct Fields<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Fields<'_> {
    fn at(&self, offset: usize, width: usize) -> Result<u64> {
        let bytes =
            self.bytes.get(offset..offset + width).ok_or_else(|| damaged("a chunk of its header is too short"))?;
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) })
    }
}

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
        let (padded, kept) = (size + size % 2, size.min(64));
        let fields = Fields { bytes: &read_exactly(input, kept)?, big_endian };
        if std::io::copy(&mut input.take(padded - kept), &mut std::io::sink())? < padded - kept {
            return Err(Error::CutOff);
        }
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
fn is_placeholder(size: u64) -> bool {
    size.abs_diff(1 << 31) <= 1 << 17 || size.abs_diff(1 << 32) <= 1 << 17
}

fn read_format(fields: &Fields) -> Result<Option<Layout>> {
    let tag = if fields.at(0, 2)? == EXTENSIBLE { fields.at(24, 4)? } else { fields.at(0, 2)? };
    let (channels, sample_rate) = (fields.at(2, 2)? as usize, fields.at(4, 4)? as u32);
    super::check_format(sample_rate, channels)?;
    let width = (fields.at(12, 2)? as usize / channels).max((fields.at(14, 2)? as usize).div_ceil(8));
    let number = match tag {
        1 if width == 1 => Number::Unsigned,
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
