//! Files that were joined end to end, or that go on after the length that their header states.

use super::{AudioReader, Damage, Decoder, Layout};
use crate::error::{Result, refuse};
use crate::source::{Input, Kind, Source, read_bytes};
use std::io::{Read, SeekFrom};

/// Fewer bytes after the samples are padding or a tag.
const LEAST_TAIL: u64 = 4096;
/// The mark of FLAC, and the header of the block that must follow it.
const FLAC_STARTS: [&[u8]; 2] = [b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22"];

/// For a WAV whose samples start at `start`: its true layout, and where another WAV starts.
pub(super) fn after_wav(
    input: &mut dyn Input,
    length: u64,
    start: u64,
    layout: Layout,
) -> Result<(Layout, Option<u64>)> {
    let Some(end) =
        layout.frames.map(|frames| frames.saturating_mul(layout.frame_bytes() as u64).saturating_add(start))
    else {
        return Ok((layout, None));
    };
    let mut word_at =
        |at: u64| input.seek(SeekFrom::Start(at)).ok().and_then(|_| read_bytes::<12>(&mut &mut *input).ok());
    let head = word_at(0).unwrap_or_default();
    let riff_end = u64::from(u32::from_le_bytes([head[4], head[5], head[6], head[7]])) + 8;
    if !head.starts_with(b"RIFF") || end.max(riff_end) >= length {
        return Ok((layout, None));
    }
    if let Some(next) = [riff_end, riff_end + 1, end]
        .into_iter()
        .find(|&at| at >= end && word_at(at).is_some_and(|word| Kind::of(&word) == Kind::Wav))
    {
        return Ok((layout, Some(next)));
    }
    let is_named = |at: u64| {
        word_at(at).is_some_and(|word| {
            word[..3].iter().all(u8::is_ascii_alphanumeric) && word[7] < 8 || word.starts_with(b"APETAG")
        })
    };
    // A recorder that died left the length that it last wrote.
    let goes_on = riff_end <= end + 1 && length - end >= LEAST_TAIL && ![end, end + 1].into_iter().any(is_named);
    Ok((Layout { frames: layout.frames.filter(|_| !goes_on), ..layout }, None))
}

/// Where a second FLAC starts.
pub(super) fn after_flac(source: &Source) -> Result<Option<u64>> {
    let (mut input, mut bytes, mut position) = (source.open()?, Vec::new(), 4);
    input.seek(SeekFrom::Start(position))?;
    while input.by_ref().take(1 << 20).read_to_end(&mut bytes)? > 0 {
        let is_start = |&at: &usize| FLAC_STARTS.iter().any(|start| bytes[at..].starts_with(start));
        if let Some(at) = memchr::memmem::find_iter(&bytes, b"fLaC").find(is_start) {
            return Ok(Some(position + at as u64));
        }
        position += bytes.drain(..bytes.len().saturating_sub(7)).len() as u64;
    }
    Ok(None)
}

struct Chain {
    link: AudioReader,
    rest: Option<Source>,
    damage: Damage,
}

pub(super) fn chained(link: AudioReader, rest: Source) -> AudioReader {
    let (sample_rate, channels) = (link.sample_rate, link.channels);
    AudioReader {
        sample_rate,
        channels,
        frames: None,
        decoder: Box::new(Chain { link, rest: Some(rest), damage: Damage::default() }),
    }
}

impl Decoder for Chain {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        loop {
            self.link.decoder.read(samples)?;
            let Some(rest) = self.rest.take_if(|_| samples.is_empty()) else { return Ok(()) };
            let (link, rest) = AudioReader::first_link(&rest, 0)?;
            if (link.sample_rate, link.channels) != (self.link.sample_rate, self.link.channels) {
                return refuse(super::CHANGES);
            }
            (self.damage, self.link, self.rest) = (self.damage(), link, rest);
        }
    }

    fn damage(&self) -> Damage {
        let current = self.link.damage();
        Damage { cut_off: self.damage.cut_off || current.cut_off, holes: self.damage.holes || current.holes, ..current }
    }
}
