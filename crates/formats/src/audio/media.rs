//! A source as Symphonia reads it.

use crate::error::Result;
use crate::source::{Input, Source};
use std::io::{Read, Seek, SeekFrom};
use symphonia::core::checksum::Crc32;
use symphonia::core::io::{MediaSource, Monitor};

/// In an Ogg page: where its checksum is, and the number of its segments (RFC 3533, §6).
const CHECKSUM: std::ops::Range<usize> = 22..26;
const SEGMENTS: usize = 26;
/// In Opus's header: the number of channels, and the mapping family (RFC 7845, §5.1).
const CHANNELS: usize = 9;
const FAMILY: usize = 18;

pub(super) struct Media {
    input: Box<dyn Input>,
    length: u64,
    /// What is shown instead of the first bytes.
    start: Vec<u8>,
}

/// Symphonia refuses Ogg Opus whose channels have no loudspeaker positions, as an array's have not. So it is shown a first
/// page that says mono. Returns that page, and the true header.
fn as_mono(mut page: Vec<u8>) -> Option<(Vec<u8>, Vec<u8>)> {
    let body = SEGMENTS + 1 + usize::from(*page.strip_prefix(b"OggS").and(page.get(SEGMENTS))?);
    let end = body + page.get(SEGMENTS + 1..body)?.iter().map(|&length| usize::from(length)).sum::<usize>();
    let header =
        page.get(body..end).filter(|header| header.starts_with(b"OpusHead") && header.get(FAMILY) > Some(&1))?.to_vec();
    page.truncate(end);
    (page[body + CHANNELS], page[body + FAMILY]) = (1, 0);
    page[CHECKSUM].fill(0);
    let mut checksum = Crc32::new(0);
    checksum.process_buf_bytes(&page);
    page[CHECKSUM].copy_from_slice(&checksum.crc().to_le_bytes());
    Some((page, header))
}

impl Media {
    /// Also the codec's header, if Symphonia is shown another.
    pub fn open(source: &Source) -> Result<(Self, Option<Vec<u8>>)> {
        let mut first = Vec::new();
        source.open()?.take(1024).read_to_end(&mut first)?;
        let (start, header) = as_mono(first).unzip();
        Ok((Self { input: source.open()?, length: source.length(), start: start.unwrap_or_default() }, header))
    }
}

impl Read for Media {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let position = if self.start.is_empty() { 0 } else { self.input.stream_position()? };
        let count = self.input.read(bytes)?;
        let shown = self.start.get(usize::try_from(position).unwrap_or(usize::MAX)..).unwrap_or_default();
        bytes[..count].iter_mut().zip(shown).for_each(|(byte, shown)| *byte = *shown);
        Ok(count)
    }
}

impl Seek for Media {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.input.seek(to)
    }
}

impl MediaSource for Media {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
