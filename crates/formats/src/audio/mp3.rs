//! The frames of an MP3 (ISO/IEC 11172-3, §2.4). Symphonia decodes them. Its own reader stops where a header or its
//! guess says that the file ends, and passes over a hole in silence.

use super::mp3_headers::{Header, TELLING, starts, tag_length};
use super::{AudioReader, CHANGES, Damage, Decoder};
use crate::error::{Error, Result, damaged, refuse};
use crate::source::{Input, Source};
use std::io::Read;
use symphonia::core::codecs::audio::well_known::CODEC_ID_MP3;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::packet::Packet;

/// Samples by which a decoder lags. LAME's tag leaves them out.
const DECODER_DELAY: usize = 529;
/// Frames that one hole may stand for: about a minute.
const LONGEST_HOLE: usize = 2400;

struct Frames {
    input: Box<dyn Input>,
    bytes: Vec<u8>,
    used: usize,
    first: Option<Header>,
    decoder: Box<dyn AudioDecoder>,
    /// Of the file that is being read, by its tag: frames still to come, and samples to drop at its start and its end.
    promised: Option<usize>,
    lead: usize,
    padding: usize,
    pending: Vec<f32>,
    /// The bytes of the file, and the samples that have been given out.
    length: u64,
    given: usize,
    damage: Damage,
}

pub(super) fn open(source: &Source) -> Result<AudioReader> {
    let mut parameters = AudioCodecParameters::new();
    let decoder = symphonia::default::get_codecs()
        .make_audio_decoder(parameters.for_codec(CODEC_ID_MP3), &AudioDecoderOptions::default());
    let mut frames = Frames {
        input: source.open()?,
        bytes: Vec::new(),
        used: 0,
        first: None,
        decoder: decoder.map_err(damaged)?,
        promised: None,
        lead: 0,
        padding: 0,
        pending: Vec::new(),
        length: source.length(),
        given: 0,
        damage: Damage::default(),
    };
    frames.next_start()?;
    let Header { sample_rate, channels, .. } =
        frames.first.ok_or_else(|| Error::Refused("holds no audio that can be decoded".into()))?;
    Ok(AudioReader { sample_rate, channels, frames: None, decoder: Box::new(frames) })
}

impl Frames {
    /// At least twice `TELLING` bytes, unless the file ends.
    fn ahead(&mut self) -> Result<&[u8]> {
        while self.used + 2 * TELLING > self.bytes.len() {
            self.used -= self.bytes.drain(..self.used.min(self.bytes.len())).len();
            if self.input.by_ref().take(1 << 16).read_to_end(&mut self.bytes)? == 0 {
                break;
            }
        }
        Ok(self.bytes.get(self.used..).unwrap_or_default())
    }

    /// Moves on to frames, and returns how many bytes lay between that were no tag. `None` at the end.
    fn next_start(&mut self) -> Result<Option<usize>> {
        let (mut lost, mut tagged) = (0, false);
        loop {
            let ahead = self.ahead()?;
            let (tag, header) = (
                tag_length(ahead).filter(|_| lost == 0 || ahead[0] == b'I'),
                Header::at(ahead).filter(|_| starts(ahead)),
            );
            tagged |= ahead.starts_with(b"APETAGEX");
            match (tag, header) {
                _ if ahead.is_empty() => return Ok(None),
                (Some(length), _) => self.used += length,
                (_, Some(header)) if header.is_like(*self.first.get_or_insert(header)) => {
                    return Ok(Some(if tagged { 0 } else { lost }));
                }
                (_, Some(_)) => return refuse(CHANGES),
                _ => (self.used, lost) = (self.used + 1, lost + 1),
            }
        }
    }

    /// Whether the frame is a tag that opens a file, and no sound.
    fn opens_a_file(&mut self, frame: &[u8], header: Header) -> bool {
        let tag = frame.get(header.body..).filter(|tag| tag.len() >= 12 && matches!(&tag[..4], b"Xing" | b"Info"));
        let Some(tag) = tag else { return frame.get(36..40) == Some(b"VBRI") };
        self.end_file(header.channels);
        self.promised = (tag[7] & 1 == 1).then(|| u32::from_be_bytes([tag[8], tag[9], tag[10], tag[11]]) as usize);
        let lame = 8 + [4, 4, 100, 4]
            .iter()
            .enumerate()
            .map(|(bit, size)| size * usize::from(tag[7] >> bit & 1))
            .sum::<usize>();
        if let Some(extension) =
            tag.get(lame..lame + 24).filter(|extension| matches!(&extension[..4], b"LAME" | b"Lavf" | b"Lavc"))
        {
            let both = u32::from_be_bytes([0, extension[21], extension[22], extension[23]]) as usize;
            (self.lead, self.padding) = ((both >> 12) + DECODER_DELAY, (both & 0xfff).saturating_sub(DECODER_DELAY));
        }
        true
    }

    fn end_file(&mut self, channels: usize) {
        self.damage.cut_off |= self.promised.take().is_some_and(|left| left > 2) && !self.damage.holes;
        self.padding = self.padding.min(self.pending.len() / channels);
        self.pending.truncate(self.pending.len() - std::mem::take(&mut self.padding) * channels);
    }

    /// False at the end.
    fn decode_one(&mut self) -> Result<bool> {
        let first = self.first;
        let ahead = self.ahead()?;
        let Some(header) = Header::at(ahead) else { return Ok(false) };
        let Some(frame) = ahead.get(..header.bytes).map(<[u8]>::to_vec) else {
            self.damage.cut_off = true;
            return Ok(false);
        };
        let follows = Header::at(&ahead[header.bytes..]).zip(first).is_some_and(|(next, first)| next.is_like(first));
        self.used += header.bytes;
        let lost = if follows { 0 } else { self.next_start()?.unwrap_or(0) };
        if self.opens_a_file(&frame, header) {
            return Ok(true);
        }
        let mut samples = Vec::new();
        // A hole starts within the frame before it, and silence of its length keeps the rest in time.
        let count = 1 + ((lost + header.bytes / 2) / header.bytes).min(LONGEST_HOLE);
        match self.decoder.decode(&Packet::new(0, 0.into(), (header.frames as u32).into(), frame)) {
            Ok(audio) if count == 1 => audio.copy_to_vec_interleaved(&mut samples),
            _ => self.damage.holes = true,
        }
        samples.resize(count * header.frames * header.channels, 0.0);
        let dropped = self.lead.min(count * header.frames);
        self.pending.extend_from_slice(&samples[dropped * header.channels..]);
        self.lead -= dropped;
        self.promised = self.promised.map(|left| left.saturating_sub(count));
        Ok(true)
    }
}

impl Decoder for Frames {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let channels = self.first.map_or(1, |first| first.channels);
        while self.pending.len() < (1 << 15) + self.padding * channels {
            if !self.decode_one()? {
                // What is cut off ends in sound, and not in padding.
                self.padding *= usize::from(!self.damage.cut_off && self.promised.is_none_or(|left| left <= 2));
                self.end_file(channels);
                break;
            }
        }
        samples.extend(self.pending.drain(..self.pending.len() - self.padding * channels));
        self.given += samples.len();
        Ok(())
    }

    fn damage(&self) -> Damage {
        let seconds = |first: Header| self.given.max(1) as f32 / first.sample_rate as f32;
        Damage { bit_rate: self.first.map(|first| 0.008 * self.length as f32 / seconds(first)), ..self.damage }
    }
}
