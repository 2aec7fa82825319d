//! Vorbis packets, through lewton. Symphonia's decoder undoes the coupling of several channels in the wrong order.

use crate::error::{Result, damaged};
use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use lewton::samples::InterleavedSamples;

const IDENTIFICATION_BYTES: usize = 30;

pub(super) struct Vorbis {
    identification: IdentHeader,
    setup: SetupHeader,
    previous: PreviousWindowRight,
    pub sample_rate: u32,
    pub channels: usize,
}

/// Ogg's headers come one after the other, and Matroska's behind their lengths, with the comments in between.
fn identification_and_setup(headers: &[u8]) -> Option<(&[u8], &[u8])> {
    let [2, rest @ ..] = headers else { return headers.split_at_checked(IDENTIFICATION_BYTES) };
    let (mut bytes, mut lengths) = (rest.iter(), [0; 2]);
    for length in &mut lengths {
        let full = bytes.as_slice().iter().take_while(|&&byte| byte == 255).count();
        *length = 255 * full + usize::from(*bytes.nth(full)?);
    }
    Some((bytes.as_slice().get(..lengths[0])?, bytes.as_slice().get(lengths[0] + lengths[1]..)?))
}

impl Vorbis {
    pub fn new(headers: &[u8]) -> Result<Self> {
        let read = || {
            let (identification, setup) = identification_and_setup(headers)?;
            let identification = read_header_ident(identification).ok()?;
            let IdentHeader { audio_channels, audio_sample_rate, blocksize_0, blocksize_1, .. } = identification;
            let setup = read_header_setup(setup, audio_channels, (blocksize_0, blocksize_1)).ok()?;
            let (previous, channels) = (PreviousWindowRight::new(), audio_channels.into());
            Some(Self { identification, setup, previous, sample_rate: audio_sample_rate, channels })
        };
        read().ok_or_else(|| damaged("its Vorbis header is broken"))
    }

    /// Interleaved, in Vorbis's order. `None` for a damaged packet.
    pub fn decode(&mut self, packet: &[u8]) -> Option<Vec<f32>> {
        let decoded = read_audio_packet_generic(&self.identification, &self.setup, packet, &mut self.previous);
        decoded.ok().map(|audio: InterleavedSamples<f32>| audio.samples)
    }
}
