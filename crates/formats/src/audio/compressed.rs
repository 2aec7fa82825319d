//! The packets of Ogg, Matroska, MP4 and other containers, through Symphonia.

use super::opus::{self, Opus};
use super::{AudioReader, CHANGES, Damage, Decoder, check_format, foreign, sound_in_mp4};
use crate::error::{Error, Result, damaged, refuse};
use crate::source::{Input, Source};
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType, probe::Hint};
use symphonia::core::io::{MediaSource, MediaSourceStream};
use symphonia::core::meta::MetadataOptions;
use symphonia::core::packet::Packet;

const BLOCK_SAMPLES: usize = 1 << 15;
/// Lossy formats state their length only to about a packet.
const LENGTH_SLACK: u64 = 2400;
/// Faults in a row after which a file is given up, and seconds that one hole may stand for.
const MOST_FAULTS: usize = 2000;
const LONGEST_HOLE: u64 = 60;
const NOT_AUDIO: &str = "is not audio in a known format, or its header is damaged";

struct Media(Box<dyn Input>, u64);

impl Read for Media {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(bytes)
    }
}

impl Seek for Media {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

impl MediaSource for Media {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.1)
    }
}

enum Codec {
    Opus(Box<Opus>),
    Other(Box<dyn AudioDecoder>),
}

/// A chained Ogg file has one after another.
struct Track {
    id: u32,
    codec: Codec,
    /// The frames that are sound, and not the encoder's padding.
    wanted: Range<u64>,
    position: u64,
    claimed: Option<u64>,
    /// Its packets' times count frames, so a jump in them is a hole.
    is_timed: bool,
    due: Option<i64>,
}

struct Packets {
    source: Source,
    format: Box<dyn FormatReader>,
    track: Track,
    /// The rate and the channels of the first packet, which the others must share.
    spec: Option<(u32, usize)>,
    pending: Vec<f32>,
    /// Frames of silence that come before the next sound.
    missing: u64,
    /// Frames in the last sound packet, and faults since.
    usual: u64,
    faults: usize,
    ended: bool,
    damage: Damage,
}

impl Track {
    /// Also the frames of silence before it.
    fn of(format: &dyn FormatReader, source: &Source) -> Result<(Self, u64)> {
        let silent = || foreign::refusal(source, "has no sound track, or none that can be decoded here");
        let track = format.default_track(TrackType::Audio).ok_or_else(silent)?;
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or_else(silent)?;
        let (codec, rate, lead) = if parameters.codec == CODEC_ID_OPUS {
            let opus = Opus::new(parameters.extra_data.as_deref().unwrap_or_default())?;
            let lead = opus.lead;
            (Codec::Opus(Box::new(opus)), opus::RATE, lead)
        } else {
            let decoder =
                symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
            let refused =
                |fault: Fault| foreign::refusal(source, &format!("uses a codec that cannot be decoded here ({fault})"));
            (Codec::Other(decoder.map_err(refused)?), parameters.sample_rate.unwrap_or(0), 0)
        };
        let (late, wanted) = sound_in_mp4(source, track.id, rate).unwrap_or((0, lead..u64::MAX));
        let container = format.format_info().short_name;
        // A bare AAC stream's length is Symphonia's guess.
        let claimed = track.num_frames.filter(|_| container != "aac");
        let is_timed = container == "ogg" || container == "flac" && parameters.codec == CODEC_ID_FLAC;
        Ok((Self { id: track.id, codec, wanted, position: 0, claimed, is_timed, due: None }, late))
    }

    /// The rate, the channels and the interleaved samples.
    fn decode(&mut self, packet: &Packet) -> Option<((u32, usize), Vec<f32>)> {
        match &mut self.codec {
            Codec::Opus(opus) => {
                let mut samples = opus.decode(&packet.data)?;
                samples.truncate(
                    samples.len().saturating_sub((packet.trim_end.get() as usize).saturating_mul(opus.channels)),
                );
                Some(((opus::RATE, opus.channels), samples))
            }
            Codec::Other(decoder) => {
                let (audio, mut samples) = (decoder.decode(packet).ok()?, Vec::new());
                audio.copy_to_vec_interleaved(&mut samples);
                Some(((audio.spec().rate(), audio.num_planes()), samples))
            }
        }
    }

    /// Frames that are lacking before this packet.
    fn gap(&mut self, packet: &Packet) -> u64 {
        let (start, length) = (packet.pts.get(), packet.block_dur().get() as i64);
        let gap = self.due.replace(start.saturating_add(length)).map_or(0, |due| start.saturating_sub(due));
        if self.is_timed && gap >= length.max(1) { gap as u64 } else { 0 }
    }
}

pub(super) fn open(source: &Source) -> Result<AudioReader> {
    let stream = MediaSourceStream::new(Box::new(Media(source.open()?, source.length())), Default::default());
    let probed = symphonia::default::get_probe().probe(
        &Hint::new(),
        stream,
        FormatOptions::default(),
        MetadataOptions::default(),
    );
    let format = probed.map_err(|_| foreign::refusal(source, NOT_AUDIO))?;
    if format.format_info().short_name == "mp3" {
        return super::mp3::open(source);
    }
    let (track, missing) = Track::of(&*format, source)?;
    let mut packets = Packets {
        source: source.clone(),
        format,
        track,
        spec: None,
        pending: Vec::new(),
        missing,
        usual: 0,
        faults: 0,
        ended: false,
        damage: Damage::default(),
    };
    while packets.spec.is_none() && !packets.ended {
        packets.decode_one()?;
    }
    let (sample_rate, channels) =
        packets.spec.ok_or_else(|| Error::Refused("holds no audio that can be decoded".into()))?;
    Ok(AudioReader { sample_rate, channels, frames: None, decoder: Box::new(packets) })
}

impl Packets {
    /// Faults that no sound follows are a cut, and no hole.
    fn end(&mut self, broke_off: bool) -> Result<()> {
        let is_short = self.track.claimed.is_some_and(|claimed| claimed > self.track.position + LENGTH_SLACK);
        self.damage.cut_off |= is_short || self.faults > 0 || broke_off && self.track.claimed.is_none();
        self.ended = true;
        Ok(())
    }

    fn decode_one(&mut self) -> Result<()> {
        let packet = match self.format.next_packet() {
            Ok(Some(packet)) if packet.track_id != self.track.id => return Ok(()),
            Ok(Some(packet)) => Some(packet),
            Ok(None) => return self.end(false),
            // Some readers report even a clean end in this way, so a stated length has the last word.
            Err(Fault::IoError(_)) => return self.end(self.format.format_info().short_name != "matroska"),
            Err(Fault::ResetRequired) => {
                return Track::of(&*self.format, &self.source).map(|(track, _)| self.track = track);
            }
            Err(_) => None,
        };
        self.missing += packet.as_ref().map_or(0, |packet| self.track.gap(packet));
        let Some((spec, samples)) = packet.as_ref().and_then(|packet| self.track.decode(packet)) else {
            (self.faults, self.missing) = (self.faults + 1, self.missing + packet.map_or(0, |_| self.usual));
            return match (self.faults > MOST_FAULTS, self.spec) {
                (true, None) => Err(damaged("none of its packets can be decoded")),
                (true, Some(_)) => self.end(true),
                (false, _) => Ok(()),
            };
        };
        check_format(spec.0, spec.1)?;
        let is_first = self.spec.is_none();
        if *self.spec.get_or_insert(spec) != spec {
            return refuse(CHANGES);
        }
        let silence =
            std::mem::take(&mut self.missing).min(LONGEST_HOLE * u64::from(spec.0)).min(1 << 26 >> spec.1.ilog2());
        self.pending.resize(self.pending.len() + silence as usize * spec.1, 0.0);
        self.damage.holes |= std::mem::take(&mut self.faults) > 0 || silence > 0 && !is_first;
        let Track { wanted, position, .. } = &mut self.track;
        (*position, self.usual) = (*position + if is_first { 0 } else { silence }, (samples.len() / spec.1) as u64);
        let [from, to] =
            [wanted.start, wanted.end].map(|frame| frame.saturating_sub(*position).min(self.usual) as usize * spec.1);
        self.pending.extend_from_slice(&samples[from..to]);
        *position += self.usual;
        Ok(())
    }
}

impl Decoder for Packets {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        while self.pending.len() < BLOCK_SAMPLES && !self.ended {
            self.decode_one()?;
        }
        samples.append(&mut self.pending);
        Ok(())
    }

    fn damage(&self) -> Damage {
        self.damage
    }
}
