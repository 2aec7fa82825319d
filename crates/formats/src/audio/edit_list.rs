//! The edit list of an MP4 file (ISO/IEC 14496-12, §8.6.6). Symphonia ignores it, which would leave the encoder's
//! priming in, and the sound a thousand samples late.

use crate::source::{Input, Source, read_bytes};
use std::io::SeekFrom;
use std::ops::Range;

type File = Box<dyn Input>;

/// The frames that are sound, for a file with one track and one edit.
pub fn sound_in_mp4(source: &Source, sample_rate: u32) -> Option<Range<u64>> {
    let input = &mut source.open().ok()?;
    find(input, 0..8, b"ftyp")?;
    let movie = find(input, 0..u64::MAX, b"moov")?;
    let track = find(input, movie.clone(), b"trak")?;
    if find(input, track.end..movie.end, b"trak").is_some() {
        return None;
    }
    let media = find(input, track.clone(), b"mdia")?;
    let (movie_scale, media_scale) = (timescale(input, movie, b"mvhd")?, timescale(input, media, b"mdhd")?);
    let edits = find(input, track, b"edts")?;
    find(input, edits, b"elst")?;
    let [0, 1, duration, start @ ..0x8000_0000] = [word(input)?, word(input)?, word(input)?, word(input)?] else {
        return None;
    };
    let start = start * u64::from(sample_rate) / media_scale;
    let length = (duration * u64::from(sample_rate)).div_ceil(movie_scale);
    Some(start..if length == 0 { u64::MAX } else { start.saturating_add(length) })
}

fn word(input: &mut File) -> Option<u64> {
    Some(u32::from_be_bytes(read_bytes(input).ok()?).into())
}

/// The body of the first box of this name, with `input` left at its start.
fn find(input: &mut File, mut within: Range<u64>, name: &[u8; 4]) -> Option<Range<u64>> {
    while within.start < within.end {
        input.seek(SeekFrom::Start(within.start)).ok()?;
        let size = word(input).filter(|&size| size >= 8)?;
        if read_bytes(input).ok()? == *name {
            return Some(within.start + 8..within.start + size);
        }
        within.start += size;
    }
    None
}

fn timescale(input: &mut File, within: Range<u64>, header: &[u8; 4]) -> Option<u64> {
    find(input, within, header)?;
    let [0, _, _, scale @ (1..)] = [word(input)?, word(input)?, word(input)?, word(input)?] else { return None };
    Some(scale)
}
