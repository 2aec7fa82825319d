//! What Symphonia does not read of MP4 and MOV files (ISO/IEC 14496-12).

mod edit_list;
mod pcm;

pub use edit_list::sound_in_mp4;
pub(super) use pcm::open_pcm;

use crate::source::{Input, read_bytes};
use std::io::SeekFrom;
use std::ops::Range;

type File = Box<dyn Input>;

fn word(input: &mut File) -> Option<u64> {
    Some(u32::from_be_bytes(read_bytes(input).ok()?).into())
}

/// The body of the first box of this name, with `input` left at its start.
fn find(input: &mut File, mut within: Range<u64>, name: &[u8; 4]) -> Option<Range<u64>> {
    while within.start < within.end {
        input.seek(SeekFrom::Start(within.start)).ok()?;
        let (size, found) = (word(input)?, read_bytes::<4>(input).ok()?);
        let (head, size) = if size == 1 { (16, word(input)? << 32 | word(input)?) } else { (8, size) };
        let end = within.start.checked_add(size).filter(|_| size >= head)?;
        if found == *name {
            return Some(within.start + head..end);
        }
        within.start = end;
    }
    None
}

/// The number that follows the two dates of a header box: a time scale, or a track's number.
fn after_times(input: &mut File, within: Range<u64>, header: &[u8; 4]) -> Option<u64> {
    find(input, within, header)?;
    let dates = if word(input)? >> 24 == 1 { 16 } else { 8 };
    input.seek(SeekFrom::Current(dates)).ok()?;
    word(input)
}
