//! From a packet to its samples, with the channels in WAV's order, which is also ffmpeg's.

use super::opus::{self, Opus};
use super::vorbis::Vorbis;
use crate::error::{Error, Result};
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::packet::Packet;

/// The rate and the number of channels.
pub(super) type Spec = (u32, usize);

enum Kind {
    Opus(Box<Opus>),
    Vorbis(Box<Vorbis>),
    Other(Box<dyn AudioDecoder>),
}

pub(super) struct Codec {
    kind: Kind,
    /// For a number of channels, the decoded one that each comes from. Empty where they are in order.
    order: fn(usize) -> &'static [usize],
    pub sample_rate: u32,
    /// Frames at the start that are the encoder's delay.
    pub lead: u64,
    pub is_lossy: bool,
}

/// The Vorbis I specification, 4.3.9, which RFC 7845 takes over for Opus.
fn from_vorbis(channels: usize) -> &'static [usize] {
    match channels {
        3 => &[0, 2, 1],
        5 => &[0, 2, 1, 3, 4],
        6 => &[0, 2, 1, 5, 3, 4],
        7 => &[0, 2, 1, 6, 5, 3, 4],
        8 => &[0, 2, 1, 7, 5, 6, 3, 4],
        _ => &[],
    }
}

/// Symphonia takes ALAC's rear channels for side ones.
fn from_alac(channels: usize) -> &'static [usize] {
    match channels {
        7 => &[0, 1, 2, 3, 5, 6, 4],
        8 => &[0, 1, 2, 3, 6, 7, 4, 5],
        _ => &[],
    }
}

impl Codec {
    /// `header` stands in for the parameters' own. `unknown` makes the error for a codec that is not decoded.
    pub fn new(
        parameters: &AudioCodecParameters,
        header: Option<&[u8]>,
        unknown: impl Fn(String) -> Error,
    ) -> Result<Self> {
        let header = header.or(parameters.extra_data.as_deref()).unwrap_or_default();
        let is_lossy = [CODEC_ID_OPUS, CODEC_ID_VORBIS, CODEC_ID_AAC, CODEC_ID_MP3].contains(&parameters.codec);
        let in_order: fn(usize) -> &'static [usize] = |_| &[];
        Ok(if parameters.codec == CODEC_ID_OPUS {
            let opus = Opus::new(header)?;
            let order = if opus.has_vorbis_order { from_vorbis } else { in_order };
            Self { order, sample_rate: opus::RATE, lead: opus.lead, is_lossy, kind: Kind::Opus(Box::new(opus)) }
        } else if parameters.codec == CODEC_ID_VORBIS {
            let vorbis = Box::new(Vorbis::new(header)?);
            Self { order: from_vorbis, sample_rate: vorbis.sample_rate, lead: 0, is_lossy, kind: Kind::Vorbis(vorbis) }
        } else {
            let decoder =
                symphonia::default::get_codecs().make_audio_decoder(parameters, &AudioDecoderOptions::default());
            let kind = Kind::Other(decoder.map_err(|fault| unknown(fault.to_string()))?);
            let order = if parameters.codec == CODEC_ID_ALAC { from_alac } else { in_order };
            Self { kind, order, sample_rate: parameters.sample_rate.unwrap_or(0), lead: 0, is_lossy }
        })
    }

    /// Interleaved. `None` for a damaged packet.
    pub fn decode(&mut self, packet: &Packet) -> Option<(Spec, Vec<f32>)> {
        let trimmed = |mut samples: Vec<f32>, channels: usize| {
            samples.truncate(samples.len().saturating_sub((packet.trim_end.get() as usize).saturating_mul(channels)));
            samples
        };
        let (spec, mut samples) = match &mut self.kind {
            Kind::Opus(opus) => ((opus::RATE, opus.channels), trimmed(opus.decode(&packet.data)?, opus.channels)),
            Kind::Vorbis(vorbis) => {
                let mut samples = trimmed(vorbis.decode(&packet.data)?, vorbis.channels);
                samples.drain(..samples.len().min((packet.trim_start.get() as usize).saturating_mul(vorbis.channels)));
                ((vorbis.sample_rate, vorbis.channels), samples)
            }
            Kind::Other(decoder) => {
                let (audio, mut samples) = (decoder.decode(packet).ok()?, Vec::new());
                audio.copy_to_vec_interleaved(&mut samples);
                ((audio.spec().rate(), audio.num_planes()), samples)
            }
        };
        if let order @ [_, ..] = (self.order)(spec.1) {
            samples =
                samples.chunks_exact(spec.1).flat_map(|frame| order.iter().map(|&channel| frame[channel])).collect();
        }
        Some((spec, samples))
    }
}
