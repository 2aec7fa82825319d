//! What Symphonia does not use of Matroska and WebM (RFC 9559): the packets' times, and the padding of the last one.

use crate::source::Source;
use std::io::{Read, SeekFrom};

/// Seconds by which a recorder's timestamps may be late with no sound missing. A third of it holds for the first.
const JITTER: f64 = 0.06;
/// Bytes at the end of a file in which its last packet is looked for. An index may follow it.
const SEARCHED: u64 = 1 << 21;
/// The elements that may follow a block in its group.
const DISCARD_PADDING: [u8; 2] = [0x75, 0xa2];
const BLOCK_DURATION: u8 = 0x9b;

/// Packets of a pause may be left out, and the sound may start after the picture.
pub(super) struct Clock {
    /// In seconds, as is the time of the first packet of any track.
    tick: f64,
    start: Option<f64>,
}

impl Clock {
    pub fn new(tick: f64) -> Self {
        Self { tick, start: None }
    }

    /// For a packet of another track.
    pub fn note(&mut self, ticks: i64) {
        self.start.get_or_insert(ticks as f64 * self.tick);
    }

    /// Seconds by which a packet is due later than those before it end. Its time is early by the codec's `lead`.
    pub fn pause(&mut self, ticks: i64, lead: f64, seconds_so_far: f64) -> f64 {
        let time = ticks as f64 * self.tick + lead;
        let late = time - *self.start.get_or_insert(time) - seconds_so_far;
        if late > if seconds_so_far == 0.0 { JITTER / 3.0 } else { JITTER } { late } else { 0.0 }
    }
}

/// Seconds at the end of the last packet that are no sound.
pub(super) fn padding(source: &Source, last_packet: &[u8]) -> Option<f64> {
    let (mut input, mut tail) = (source.open().ok()?, Vec::new());
    input.seek(SeekFrom::Start(source.length().saturating_sub(SEARCHED))).ok()?;
    input.read_to_end(&mut tail).ok()?;
    let after = match &tail[memchr::memmem::rfind(&tail, last_packet)? + last_packet.len()..] {
        [BLOCK_DURATION, size @ 0x81..=0x88, rest @ ..] => rest.get(usize::from(size - 0x80)..)?,
        rest => rest,
    };
    let [size @ 0x81..=0x88, rest @ ..] = after.strip_prefix(&DISCARD_PADDING)? else { return None };
    let bytes = rest.get(..usize::from(size - 0x80)).filter(|bytes| bytes[0] < 0x80)?;
    Some(bytes.iter().fold(0.0, |nanoseconds, &byte| 256.0 * nanoseconds + f64::from(byte)) / 1e9)
}
