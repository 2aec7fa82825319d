//! FLAC, MP3, Vorbis, AAC, ALAC, AIFF, CAF and ADPCM, through Symphonia.

use super::{AudioReader, Decoder, check_format, sound_in_mp4};
use crate::error::{Error, Result, damaged, refuse};
use crate::source::Source;
use std::ops::Range;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType, probe::Hint};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;

const BLOCK_SAMPLES: usize = 1 << 15;
/// Lossy formats state their length only to about a packet.
const LENGTH_SLACK: u64 = 2400;

struct Packets {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    /// The rate and the channels of the first packet, which the others must share.
    spec: Option<(u32, usize)>,
    pending: Vec<f32>,
    /// The frames that are sound, and not the encoder's padding.
    wanted: Range<u64>,
    position: u64,
    claimed: Option<u64>,
    broke_off: bool,
}

pub(super) fn open(source: &Source) -> Result<AudioReader> {
    let media: Box<dyn MediaSource> = match source {
        Source::File { path, .. } => Box::new(std::fs::File::open(path)?),
        Source::Memory(bytes) => Box::new(std::io::Cursor::new(bytes.clone())),
    };
    let not_audio = || {
        Error::Refused("is not audio in a known format (WAV, FLAC, MP3, Ogg Vorbis, AIFF, M4A, CAF, SPHERE or .npy), or its header is damaged".into())
    };
    let stream = MediaSourceStream::new(media, Default::default());
    let format = symphonia::default::get_probe()
        .probe(&Hint::new(), stream, FormatOptions::default(), MetadataOptions::default())
        .map_err(|_| not_audio())?;
    let track = format.default_track(TrackType::Audio).ok_or_else(not_audio)?;
    let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or_else(not_audio)?;
    let decoder = symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
    let decoder = decoder
        .or_else(|fault| refuse(format!("uses a codec that cannot be decoded ({fault}); convert it to WAV or FLAC")))?;
    let wanted = sound_in_mp4(source, parameters.sample_rate.unwrap_or(0)).unwrap_or(0..u64::MAX);
    let (track, claimed) = (track.id, track.num_frames);
    let mut packets = Packets {
        format,
        decoder,
        track,
        spec: None,
        pending: Vec::new(),
        wanted,
        position: 0,
        claimed,
        broke_off: false,
    };
    while packets.spec.is_none() && packets.decode_one()? {}
    let (sample_rate, channels) =
        packets.spec.ok_or_else(|| Error::Refused("holds no audio that can be decoded".into()))?;
    check_format(sample_rate, channels)?;
    Ok(AudioReader { sample_rate, channels, frames: None, decoder: Box::new(packets) })
}

impl Packets {
    /// False at the end.
    fn decode_one(&mut self) -> Result<bool> {
        let packet = match self.format.next_packet() {
            Ok(Some(packet)) if packet.track_id != self.track => return Ok(true),
            Ok(Some(packet)) => packet,
            Ok(None) => return Ok(false),
            // Some readers report even a clean end in this way, so a stated length has the last word.
            Err(Fault::IoError(_)) => {
                self.broke_off = self.claimed.is_none();
                return Ok(false);
            }
            Err(fault) => return Err(damaged(fault)),
        };
        let audio = match self.decoder.decode(&packet) {
            Ok(audio) => audio,
            Err(_) if !matches!(self.format.next_packet(), Ok(Some(_))) => {
                self.broke_off = true;
                return Ok(false);
            }
            Err(fault) => return Err(damaged(fault)),
        };
        let (spec, frames) = ((audio.spec().rate(), audio.num_planes()), audio.frames() as u64);
        if *self.spec.get_or_insert(spec) != spec {
            return refuse("changes its sample rate or its channels midway");
        }
        let mut samples: Vec<f32> = Vec::new();
        audio.copy_to_vec_interleaved(&mut samples);
        let [from, to] = [self.wanted.start, self.wanted.end]
            .map(|frame| frame.saturating_sub(self.position).min(frames) as usize * spec.1);
        self.pending.extend_from_slice(&samples[from..to]);
        self.position += frames;
        Ok(true)
    }
}

impl Decoder for Packets {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        while self.pending.len() < BLOCK_SAMPLES && !self.broke_off && self.decode_one()? {}
        samples.append(&mut self.pending);
        Ok(())
    }

    fn cut_off(&self) -> bool {
        self.broke_off || self.claimed.is_some_and(|claimed| claimed > self.position + LENGTH_SLACK)
    }
}
