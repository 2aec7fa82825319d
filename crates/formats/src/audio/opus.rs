//! Opus packets (RFC 6716), as their header describes them (RFC 7845, §5.1).

use crate::error::{Result, damaged};
use ropus::OpusMSDecoder;

pub(super) const RATE: u32 = 48_000;
/// Of a packet: 120 ms.
const MOST_FRAMES: usize = 5760;

pub(super) struct Opus {
    decoder: OpusMSDecoder,
    pub channels: usize,
    /// Frames at the start that are the encoder's delay.
    pub lead: u64,
    pub has_vorbis_order: bool,
    gain: f32,
}

impl Opus {
    pub fn new(head: &[u8]) -> Result<Self> {
        let broken = || damaged("its Opus header is broken");
        let &[version, channels, a, b, _, _, _, _, c, d, family, ref table @ ..] = head.get(8..).ok_or_else(broken)?
        else {
            return Err(broken());
        };
        // MP4 calls it version 0, and has the other byte order.
        let number = |bytes: [u8; 2]| if version == 0 { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) };
        let (streams, coupled, mapping) = match (family, table) {
            (0, _) if (1..=2).contains(&channels) => (1, channels - 1, &[0, 1][..channels.into()]),
            (1 | 2 | 255, [streams, coupled, mapping @ ..]) => {
                (*streams, *coupled, mapping.get(..channels.into()).ok_or_else(broken)?)
            }
            _ => return Err(broken()),
        };
        let decoder = OpusMSDecoder::new(RATE as i32, channels.into(), streams.into(), coupled.into(), mapping)
            .map_err(|_| broken())?;
        let gain = 10f32.powf(f32::from(number([c, d]) as i16) / (20.0 * 256.0)) / 32768.0;
        Ok(Self {
            decoder,
            channels: channels.into(),
            lead: number([a, b]).into(),
            has_vorbis_order: family == 1,
            gain,
        })
    }

    /// Interleaved. `None` for a damaged packet.
    pub fn decode(&mut self, packet: &[u8]) -> Option<Vec<f32>> {
        let mut samples = vec![0; MOST_FRAMES * self.channels];
        let length = i32::try_from(packet.len()).ok().filter(|&length| length > 0)?;
        let frames = self.decoder.decode(Some(packet), length, &mut samples, MOST_FRAMES as i32, false).ok()?;
        Some(samples[..frames as usize * self.channels].iter().map(|&sample| f32::from(sample) * self.gain).collect())
    }
}
