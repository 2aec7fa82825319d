//! The headers of Wave64, Sun AU, AIFF and CAF. Like WAV's they are read without seeking, and their lengths are not
//! trusted, since a program that writes to a pipe cannot know them.

use super::{Layout, check_format, sphere, wav};
use crate::encoding::{Encoding, Number};
use crate::error::{Error, Result, damaged};
use crate::source::{Kind, read_bytes, read_exactly};
use std::io::Read;

const MOST_CHUNKS: usize = 10_000;

pub(super) struct Fields<'a> {
    pub bytes: &'a [u8],
    pub big_endian: bool,
}

impl Fields<'_> {
    pub fn at(&self, offset: usize, width: usize) -> Result<u64> {
        let bytes =
            self.bytes.get(offset..offset + width).ok_or_else(|| damaged("a chunk of its header is too short"))?;
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        Ok(if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) })
    }
}

fn big(bytes: &[u8]) -> Fields<'_> {
    Fields { bytes, big_endian: true }
}

/// The start of a chunk's body. The rest is passed over.
pub(super) fn chunk_start(input: &mut impl Read, size: u64) -> Result<Vec<u8>> {
    let (start, rest) = (read_exactly(input, size.min(64))?, size.saturating_sub(64));
    if std::io::copy(&mut input.take(rest), &mut std::io::sink())? < rest { Err(Error::CutOff) } else { Ok(start) }
}

/// Leaves `input` at the first sample. `None` if the samples are compressed.
pub(super) fn read(kind: Kind, input: &mut impl Read) -> Result<Option<Layout>> {
    match kind {
        Kind::Wav => wav::read_header(input),
        Kind::Sphere => sphere::read_header(input).map(Some),
        Kind::Wave64 => wave64(input),
        Kind::Au => au(input),
        Kind::Aiff => aiff(input),
        Kind::Caf => caf(input),
        _ => Ok(None),
    }
}

fn layout(encoding: Encoding, sample_rate: f64, channels: u64) -> Result<Layout> {
    let (sample_rate, channels) = (sample_rate.round() as u32, channels as usize);
    check_format(sample_rate, channels).map(|()| Layout {
        encoding,
        sample_rate,
        channels,
        frames: None,
        planar: false,
    })
}

fn sized(layout: Option<Layout>, bytes: Option<u64>) -> Result<Option<Layout>> {
    let layout = layout.ok_or_else(|| damaged("its samples come before their format"))?;
    Ok(Some(Layout {
        frames: bytes.filter(|&bytes| bytes > 0).map(|bytes| bytes / layout.frame_bytes() as u64),
        ..layout
    }))
}

fn wave64(input: &mut impl Read) -> Result<Option<Layout>> {
    let (_, mut format) = (read_bytes::<40>(input)?, None);
    for _ in 0..MOST_CHUNKS {
        let head: [u8; 24] = read_bytes(input)?;
        let size = Fields { bytes: &head, big_endian: false }.at(16, 8)?.saturating_sub(24);
        if head.starts_with(b"data") {
            return sized(format, Some(size).filter(|&size| size < 1 << 56 && !wav::is_placeholder(size)));
        }
        let body = chunk_start(input, size.next_multiple_of(8))?;
        if head.starts_with(b"fmt ") {
            format = wav::read_format(&Fields { bytes: &body, big_endian: false })?;
            let Some(_) = format else { return Ok(None) };
        }
    }
    Err(damaged("it has no samples"))
}

fn au(input: &mut impl Read) -> Result<Option<Layout>> {
    let head: [u8; 24] = read_bytes(input)?;
    let word = |index: usize| big(&head).at(4 * index, 4);
    let (number, width) = match word(3)? {
        1 => (Number::MuLaw, 1),
        code @ 2..=5 => (Number::Signed, code as usize - 1),
        6 => (Number::Float, 4),
        7 => (Number::Float, 8),
        27 => (Number::ALaw, 1),
        _ => return Ok(None),
    };
    chunk_start(input, word(1)?.saturating_sub(24))?;
    let format = layout(Encoding::new(number, width, true)?, word(4)? as f64, word(5)?)?;
    sized(Some(format), Some(word(2)?).filter(|&size| !wav::is_placeholder(size)))
}

fn aiff(input: &mut impl Read) -> Result<Option<Layout>> {
    let (form, mut format): ([u8; 12], _) = (read_bytes(input)?, None);
    for _ in 0..MOST_CHUNKS {
        let head: [u8; 8] = read_bytes(input)?;
        let size = big(&head).at(4, 4)?;
        if head.starts_with(b"SSND") {
            // The format may follow the samples, which only a reader that seeks can cope with.
            let Some(_) = format else { return Ok(None) };
            let offset = big(&read_bytes::<8>(input)?).at(0, 4)?;
            chunk_start(input, offset)?;
            return sized(format, size.checked_sub(8 + offset).filter(|_| !wav::is_placeholder(size)));
        }
        let body = chunk_start(input, size.next_multiple_of(2))?;
        if head.starts_with(b"COMM") {
            let (fields, kind) = (big(&body), body.get(18..22).filter(|_| form.ends_with(b"AIFC")).unwrap_or(b"NONE"));
            let stated = (fields.at(6, 2)? as usize).div_ceil(8);
            let (number, width) = match &kind.to_ascii_lowercase()[..] {
                b"none" | b"twos" | b"sowt" | b"in24" | b"in32" => (Number::Signed, stated),
                b"raw " => (Number::Unsigned, 1),
                b"fl32" => (Number::Float, 4),
                b"fl64" => (Number::Float, 8),
                b"alaw" => (Number::ALaw, 1),
                b"ulaw" => (Number::MuLaw, 1),
                _ => return Ok(None),
            };
            // An 80-bit float.
            let rate = fields.at(10, 8)? as f64 * (fields.at(8, 2)? as f64 - 16_446.0).exp2();
            format = Some(layout(Encoding::new(number, width, kind != b"sowt")?, rate, fields.at(0, 2)?)?);
        }
    }
    Err(damaged("it has no samples"))
}

fn caf(input: &mut impl Read) -> Result<Option<Layout>> {
    let (_, mut format) = (read_bytes::<8>(input)?, None);
    for _ in 0..MOST_CHUNKS {
        let head: [u8; 12] = read_bytes(input)?;
        let size = big(&head).at(4, 8)?;
        if head.starts_with(b"data") {
            read_bytes::<4>(input)?;
            return sized(format, size.checked_sub(4).filter(|&size| size < 1 << 56));
        }
        let body = chunk_start(input, size)?;
        if head.starts_with(b"desc") {
            let fields = big(&body);
            let (flags, channels) = (fields.at(12, 4)?, fields.at(24, 4)?);
            let number = match &body[8..12] {
                b"lpcm" if flags & 1 == 1 => Number::Float,
                b"lpcm" => Number::Signed,
                b"alaw" => Number::ALaw,
                b"ulaw" => Number::MuLaw,
                _ => return Ok(None),
            };
            let encoding = Encoding::new(number, (fields.at(16, 4)? / channels.max(1)) as usize, flags & 2 == 0)?;
            format = Some(layout(encoding, f64::from_bits(fields.at(0, 8)?), channels)?);
        }
    }
    Err(damaged("it has no samples"))
}
