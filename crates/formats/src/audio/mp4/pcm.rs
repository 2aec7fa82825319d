//! Uncompressed sound in MOV and MP4, as cameras and recorders write it (Apple's QuickTime File Format, "Sound sample
//! descriptions"; ISO/IEC 23003-5). Symphonia reads at most two channels of it, and only one byte order.

use super::{File, after_times, find, sound_in_mp4, word};
use crate::audio::{AudioReader, Damage, Decoder, check_format};
use crate::encoding::{Encoding, Number};
use crate::error::Result;
use crate::source::{Source, read_bytes, read_exactly};
use std::io::{Read, SeekFrom};
use std::ops::Range;

const BLOCK_SAMPLES: u64 = 1 << 16;
/// The most samples of silence before the sound.
const LONGEST_WAIT: u64 = 1 << 28;

struct Chunks {
    input: File,
    encoding: Encoding,
    channels: u64,
    /// The bytes of each that are still to be read, the last first.
    chunks: Vec<Range<u64>>,
    /// Frames of silence that come first, frames to skip, and frames to give after those.
    silence: u64,
    skipped: u64,
    left: u64,
    cut_off: bool,
}

/// The first entry of a `stsd` box: the encoding, the channels and the rate. `None` if it is not PCM.
fn description(input: &mut File, table: Range<u64>, time_scale: u64) -> Option<(Encoding, usize, u32)> {
    let descriptions = find(input, table, b"stsd")?;
    let entry = read_exactly(input, (descriptions.end - descriptions.start).min(1024)).ok()?;
    let number = |at: usize, bytes: usize| {
        Some(entry.get(at..at + bytes)?.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    };
    let after = |name: &[u8]| memchr::memmem::find(&entry, name).map(|at| at + 4);
    let (name, is_wide) = (entry.get(12..16)?, number(24, 2)? == 2);
    let (channels, bits) = if is_wide { (number(56, 4)?, number(64, 4)?) } else { (number(32, 2)?, number(34, 2)?) };
    let is_big = after(b"enda").and_then(|at| number(at, 2)) != Some(1);
    let (kind, bits, is_big) = match name {
        b"twos" | b"sowt" => (Number::Signed, bits, name == b"twos"),
        b"raw " => (Number::Unsigned, bits, true),
        b"in24" | b"in32" => (Number::Signed, if name == b"in24" { 24 } else { 32 }, is_big),
        b"fl32" | b"fl64" => (Number::Float, if name == b"fl32" { 32 } else { 64 }, is_big),
        b"alaw" | b"ulaw" => (if name == b"alaw" { Number::ALaw } else { Number::MuLaw }, 8, true),
        b"lpcm" if is_wide => {
            let flags = number(68, 4)?;
            let integer = if flags & 4 != 0 { Number::Signed } else { Number::Unsigned };
            (if flags & 1 != 0 { Number::Float } else { integer }, bits, flags & 2 != 0)
        }
        b"ipcm" | b"fpcm" => {
            let at = after(b"pcmC")? + 4;
            (if name == b"ipcm" { Number::Signed } else { Number::Float }, number(at + 1, 1)?, number(at, 1)? & 1 == 0)
        }
        _ => return None,
    };
    // The older field cannot hold more than 65,535 Hz.
    let rate = if is_wide {
        f64::from_bits(number(48, 8)?) as u64
    } else {
        Some(number(40, 2)?).filter(|&rate| rate > 0).unwrap_or(time_scale)
    };
    Some((Encoding::new(kind, bits as usize / 8, is_big).ok()?, channels as usize, rate.try_into().ok()?))
}

/// The numbers of a table with so many in each row. They are read one by one, so that a lying count allocates nothing.
fn rows(input: &mut File, table: Range<u64>, name: &[u8; 4], columns: u64) -> Option<Vec<u64>> {
    let body = find(input, table, name)?;
    let count = word(input).and(word(input))?;
    (0..(count * columns).min((body.end - body.start) / 4)).map(|_| word(input)).collect()
}

fn chunks(input: &mut File, table: Range<u64>, frame_bytes: u64) -> Option<Vec<Range<u64>>> {
    let wide = |input: &mut File| {
        Some(rows(input, table.clone(), b"co64", 2)?.chunks_exact(2).map(|pair| pair[0] << 32 | pair[1]).collect())
    };
    let offsets: Vec<u64> = rows(input, table.clone(), b"stco", 1).or_else(|| wide(input))?;
    let runs = rows(input, table, b"stsc", 3)?;
    let runs = runs.as_chunks::<3>().0;
    let chunk = |(offset, number): (u64, u64)| {
        let frames = runs.get(runs.partition_point(|run| run[0] <= number).checked_sub(1)?)?[1];
        Some(offset..offset.checked_add(frames * frame_bytes)?)
    };
    offsets.into_iter().zip(1..).map(chunk).collect::<Option<Vec<_>>>().filter(|chunks| !chunks.is_empty())
}

/// `None` unless the first sound track is PCM, with a table of its chunks.
pub(in crate::audio) fn open_pcm(source: &Source) -> Option<Result<AudioReader>> {
    let mut input = source.open().ok()?;
    [b"ftyp", b"moov", b"mdat", b"wide", b"free"]
        .contains(&&read_bytes::<8>(&mut input).ok()?[4..].try_into().ok()?)
        .then_some(())?;
    let mut rest = find(&mut input, 0..u64::MAX, b"moov")?;
    let (track, media) = loop {
        let track = find(&mut input, rest.clone(), b"trak")?;
        let media = find(&mut input, track.clone(), b"mdia")?;
        find(&mut input, media.clone(), b"hdlr")?;
        if read_bytes::<12>(&mut input).ok()?.ends_with(b"soun") {
            break (track, media);
        }
        rest.start = track.end;
    };
    let (id, time_scale) = (after_times(&mut input, track, b"tkhd")?, after_times(&mut input, media.clone(), b"mdhd")?);
    let information = find(&mut input, media, b"minf")?;
    let table = find(&mut input, information, b"stbl")?;
    let (encoding, channels, sample_rate) = description(&mut input, table.clone(), time_scale)?;
    if let Err(error) = check_format(sample_rate, channels) {
        return Some(Err(error));
    }
    let mut chunks = chunks(&mut input, table, (channels * encoding.width()) as u64)?;
    // Chunks that overlap could make a small file endless.
    chunks.windows(2).all(|pair| pair[0].end <= pair[1].start).then(|| chunks.reverse())?;
    let (late, wanted) = sound_in_mp4(source, id as u32, sample_rate).unwrap_or((0, 0..u64::MAX));
    let (silence, skipped, left) = (late.min(LONGEST_WAIT / channels as u64), wanted.start, wanted.end - wanted.start);
    let decoder =
        Box::new(Chunks { input, encoding, channels: channels as u64, chunks, silence, skipped, left, cut_off: false });
    Some(Ok(AudioReader { sample_rate, channels, frames: None, decoder }))
}

impl Decoder for Chunks {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let (frame_bytes, most) = (self.channels * self.encoding.width() as u64, BLOCK_SAMPLES / self.channels);
        let silence = self.silence.min(most);
        self.silence -= silence;
        samples.resize((silence * self.channels) as usize, 0.0);
        while (samples.len() as u64) < BLOCK_SAMPLES / 2
            && self.left > 0
            && let Some(mut chunk) = self.chunks.pop()
        {
            let skipped = self.skipped.min((chunk.end - chunk.start) / frame_bytes);
            (self.skipped, chunk.start) = (self.skipped - skipped, chunk.start + skipped * frame_bytes);
            let (frames, mut bytes) = (((chunk.end - chunk.start) / frame_bytes).min(most).min(self.left), Vec::new());
            self.input.seek(SeekFrom::Start(chunk.start))?;
            let found = self.input.by_ref().take(frames * frame_bytes).read_to_end(&mut bytes)? as u64 / frame_bytes;
            self.encoding.decode_samples(&bytes[..(found * frame_bytes) as usize], samples);
            self.cut_off = found < frames;
            (self.left, chunk.start) =
                (if self.cut_off { 0 } else { self.left - frames }, chunk.start + frames * frame_bytes);
            self.chunks.extend(Some(chunk).filter(|chunk| !chunk.is_empty()));
        }
        Ok(())
    }

    fn damage(&self) -> Damage {
        Damage { cut_off: self.cut_off, ..Damage::default() }
    }
}
