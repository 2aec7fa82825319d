//! The edit list of an MP4 file (ISO/IEC 14496-12, §8.6.6). Symphonia ignores it, which would leave the encoder's
//! priming in, and the sound a thousand samples behind its picture.

use super::{after_times, find, word};
use crate::source::Source;
use std::ops::Range;

/// Frames by which the track starts after the movie, and its frames that are sound. `None` unless it has one edit of sound.
pub fn sound_in_mp4(source: &Source, track_id: u32, sample_rate: u32) -> Option<(u64, Range<u64>)> {
    let input = &mut source.open().ok()?;
    find(input, 0..8, b"ftyp")?;
    let movie = find(input, 0..u64::MAX, b"moov")?;
    let mut track = find(input, movie.clone(), b"trak")?;
    while after_times(input, track.clone(), b"tkhd")? != u64::from(track_id) {
        track = find(input, track.end..movie.end, b"trak")?;
    }
    let media = find(input, track.clone(), b"mdia")?;
    let (movie_scale, media_scale) = (after_times(input, movie, b"mvhd")?, after_times(input, media, b"mdhd")?);
    let edits = find(input, track, b"edts")?;
    find(input, edits, b"elst")?;
    let (is_long, count) = (word(input)? >> 24 == 1, word(input)?);
    let mut edit = || {
        let mut number =
            || if is_long { Some(word(input)? << 32 | word(input)?) } else { Some(word(input)? as i32 as u64) };
        let (duration, start) = (number()?, number()?);
        word(input).map(|_| (if is_long { duration } else { duration & 0xffff_ffff }, start))
    };
    let (late, (duration, start)) = match (count, edit()?) {
        (2, (late, u64::MAX)) => (late, edit()?),
        (1, only) => (0, only),
        _ => return None,
    };
    let frames = |time: u64, scale: u64| {
        Some(time.checked_mul(sample_rate.into())?.div_ceil(Some(scale).filter(|&scale| scale > 0)?))
    };
    let (start, length) = (frames(start, media_scale)?, frames(duration, movie_scale)?);
    Some((frames(late, movie_scale)?, start..if length == 0 { u64::MAX } else { start.saturating_add(length) }))
}
