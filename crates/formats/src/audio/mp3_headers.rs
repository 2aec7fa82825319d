//! The headers of MP3 frames (ISO/IEC 11172-3, §2.4) and of ID3 tags, by which an MP3 is recognised.

/// Enough for three frames, which tell a stream from chance.
pub(crate) const TELLING: usize = 3 * 1441 + 4;

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "codecs"), expect(dead_code, reason = "only the decoder reads all of a header"))]
pub(super) struct Header {
    pub sample_rate: u32,
    pub channels: usize,
    pub frames: usize,
    pub bytes: usize,
    /// Where a Xing tag would start.
    pub body: usize,
}

impl Header {
    pub(super) fn at(bytes: &[u8]) -> Option<Self> {
        let &[0xff, kind, rates, mode, ..] = bytes else { return None };
        let (version, bit_rate) = (kind >> 3 & 3, usize::from(rates >> 4));
        if kind & 0xe6 != 0xe2 || version == 1 || !(1..15).contains(&bit_rate) {
            return None;
        }
        let sample_rate =
            [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? >> [2, 0, 1, 0][usize::from(version)];
        let channels = if mode >> 6 == 3 { 1 } else { 2 };
        let (frames, side, kilobits) = match version {
            3 => (1152, 2 + 15 * channels, [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320]),
            _ => (576, 1 + 8 * channels, [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160]),
        };
        let bytes = frames * 125 * kilobits[bit_rate - 1] / sample_rate as usize + usize::from(rates >> 1 & 1);
        Some(Self { sample_rate, channels, frames, bytes, body: 4 + side })
    }

    pub(super) fn is_like(self, other: Self) -> bool {
        (self.sample_rate, self.channels) == (other.sample_rate, other.channels)
    }
}

pub(crate) fn may_start(bytes: &[u8]) -> bool {
    Header::at(bytes).is_some()
}

/// Whether three like frames start here, or fewer that end with the bytes.
pub(crate) fn starts(bytes: &[u8]) -> bool {
    let Some(first) = Header::at(bytes) else { return false };
    let next =
        |at: usize| Header::at(bytes.get(at..)?).filter(|header| header.is_like(first)).map(|header| at + header.bytes);
    first.bytes == bytes.len() || next(first.bytes).is_some_and(|end| end == bytes.len() || next(end).is_some())
}

/// The length of an ID3 tag that starts here.
pub(crate) fn tag_length(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d, ..] if (a | b | c | d) < 0x80 => Some(
            [a, b, c, d].iter().fold(0, |size, &byte| size << 7 | usize::from(byte))
                + if flags & 0x10 == 0 { 10 } else { 20 },
        ),
        [b'T', b'A', b'G', ..] => Some(128),
        _ => None,
    }
}
