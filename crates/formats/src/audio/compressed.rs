//! The packets of Ogg, Matroska, MP4 and other containers, through Symphonia.

use super::codec::{Codec, Spec};
use super::matroska::{self, Clock};
use super::media::Media;
use super::{AudioReader, CHANGES, Damage, Decoder, check_format, foreign, sound_in_mp4};
use crate::error::{Error, Result, damaged, refuse};
use crate::source::Source;
use std::ops::Range;
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType, probe::Hint};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::MetadataOptions;
use symphonia::core::packet::Packet;

const BLOCK_SAMPLES: usize = 1 << 15;
/// Lossy formats state their length only to about a packet.
const LENGTH_SLACK: u64 = 2400;
/// Faults in a row after which a file is given up, and seconds that one hole may stand for.
const MOST_FAULTS: usize = 2000;
const LONGEST_HOLE: u64 = 60;
/// Seconds up to which pauses are filled in.
const LONGEST_PAUSES: u64 = 24 * 3600;
const NOT_AUDIO: &str = "is not audio in a known format, or its header is damaged";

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
    clock: Option<Clock>,
}

struct Packets {
    source: Source,
    format: Box<dyn FormatReader>,
    track: Track,
    /// The rate and the channels of the first packet, which the others must share.
    spec: Option<Spec>,
    /// Frames of silence, and then samples, that are ready.
    paused: u64,
    pending: Vec<f32>,
    /// Those of the packets so far.
    bytes: u64,
    frames: u64,
    last_packet: Box<[u8]>,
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
    fn of(format: &dyn FormatReader, source: &Source, header: Option<&[u8]>) -> Result<(Self, u64)> {
        let silent = || foreign::refusal(source, "has no sound track, or none that can be decoded here");
        let track = format.default_track(TrackType::Audio).ok_or_else(silent)?;
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio()).ok_or_else(silent)?;
        let unknown =
            |fault: String| foreign::refusal(source, &format!("uses a codec that cannot be decoded here ({fault})"));
        let codec = Codec::new(parameters, header, unknown)?;
        let (late, wanted) = sound_in_mp4(source, track.id, codec.sample_rate).unwrap_or((0, codec.lead..u64::MAX));
        let container = format.format_info().short_name;
        // A bare AAC stream's length is Symphonia's guess.
        let claimed = track.num_frames.filter(|_| container != "aac");
        let is_timed = container == "ogg" || container == "flac" && parameters.codec == CODEC_ID_FLAC;
        let tick = track
            .time_base
            .filter(|_| container == "matroska")
            .map(|base| f64::from(base.numer.get()) / f64::from(base.denom.get()));
        let clock = tick.map(Clock::new);
        Ok((Self { clock, id: track.id, codec, wanted, position: 0, claimed, is_timed, due: None }, late))
    }

    /// Frames by which this packet is due later than the ones so far end.
    fn pause(&mut self, packet: &Packet, lacking: u64) -> u64 {
        let (rate, lead) = (f64::from(self.codec.sample_rate), self.codec.lead as f64);
        let of_clock =
            |clock: &mut Clock| clock.pause(packet.pts.get(), lead / rate, (self.position + lacking) as f64 / rate);
        (self.clock.as_mut().map_or(0.0, of_clock).min(2.0 * LONGEST_PAUSES as f64) * rate).round() as u64
    }

    /// Frames that are lacking before this packet.
    fn gap(&mut self, packet: &Packet) -> u64 {
        let (start, length) = (packet.pts.get(), packet.block_dur().get() as i64);
        let gap = self.due.replace(start.saturating_add(length)).map_or(0, |due| start.saturating_sub(due));
        if self.is_timed && gap >= length.max(1) { gap as u64 } else { 0 }
    }
}

pub(super) fn open(source: &Source) -> Result<AudioReader> {
    let (media, header) = Media::open(source)?;
    let stream = MediaSourceStream::new(Box::new(media), Default::default());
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
    let (track, missing) = Track::of(&*format, source, header.as_deref())?;
    let mut packets = Packets {
        source: source.clone(),
        format,
        track,
        spec: None,
        paused: 0,
        bytes: 0,
        frames: 0,
        last_packet: Box::default(),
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
            Ok(Some(packet)) if packet.track_id != self.track.id => {
                self.track.clock.iter_mut().for_each(|clock| clock.note(packet.pts.get()));
                return Ok(());
            }
            Ok(Some(packet)) => Some(packet),
            Ok(None) => return self.end(false),
            // Some readers report even a clean end in this way, so a stated length has the last word.
            Err(Fault::IoError(_)) => return self.end(self.format.format_info().short_name != "matroska"),
            Err(Fault::ResetRequired) => {
                return Track::of(&*self.format, &self.source, None).map(|(track, _)| self.track = track);
            }
            Err(_) => None,
        };
        if let Some(packet) = &packet {
            let pause = self.track.pause(packet, self.missing);
            (self.paused, self.bytes) = (self.paused + pause, self.bytes + packet.data.len() as u64);
            self.track.wanted.start += if self.track.position < self.track.wanted.start { pause } else { 0 };
            self.track.position += pause;
            if pause > 0 && self.track.position > LONGEST_PAUSES * u64::from(self.track.codec.sample_rate) {
                return Err(damaged("its timestamps jump by more than a day"));
            }
        }
        self.missing += packet.as_ref().map_or(0, |packet| self.track.gap(packet));
        let Some((spec, samples)) = packet.as_ref().and_then(|packet| self.track.codec.decode(packet)) else {
            (self.faults, self.missing) = (self.faults + 1, self.missing + packet.map_or(0, |_| self.usual));
            return match (self.faults > MOST_FAULTS, self.spec) {
                (true, None) => Err(damaged("none of its packets can be decoded")),
                (true, Some(_)) => self.end(true),
                (false, _) => Ok(()),
            };
        };
        check_format(spec.0, spec.1)?;
        self.last_packet = packet.map(|packet| packet.data).unwrap_or_default();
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
        (*position, self.frames) = (*position + self.usual, self.frames + self.usual);
        Ok(())
    }
}

impl Decoder for Packets {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let channels = self.spec.map_or(1, |spec| spec.1);
        while samples.len() < BLOCK_SAMPLES {
            let silence = self.paused.min((BLOCK_SAMPLES / channels) as u64);
            self.paused -= silence;
            samples.resize(samples.len() + silence as usize * channels, 0.0);
            if self.paused == 0 {
                samples.append(&mut self.pending);
                if self.ended {
                    break;
                }
                self.decode_one()?;
                if self.ended && self.track.clock.is_some() {
                    let seconds = matroska::padding(&self.source, &self.last_packet).unwrap_or(0.0);
                    let frames = (seconds * f64::from(self.track.codec.sample_rate)).round() as u64;
                    samples.truncate(samples.len().saturating_sub(frames.min(self.usual) as usize * channels));
                }
            }
        }
        Ok(())
    }

    fn damage(&self) -> Damage {
        let of_spec = |(rate, channels): Spec| {
            0.008 * self.bytes as f32 * rate as f32 / (self.frames.max(1) * channels as u64) as f32
        };
        Damage { bit_rate: self.spec.filter(|_| self.track.codec.is_lossy).map(of_spec), ..self.damage }
    }
}
