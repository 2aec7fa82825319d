//! What a file is, by its first bytes.

use crate::audio::{foreign, mp3_headers};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Wav,
    Wave64,
    Au,
    Aiff,
    Caf,
    Sphere,
    Flac,
    /// Other audio that is decoded.
    Encoded,
    /// Audio that is not.
    Foreign,
    Npy,
    /// A zip: `.npz` or `.pth`.
    Archive,
    Pickle,
    Sofa,
    /// Left to the audio decoders to recognise.
    Other,
}

/// Brands of MP4 that are pictures.
const PICTURES: [&[u8]; 6] = [b"heic", b"heix", b"mif1", b"msf1", b"avif", b"crx "];

/// The length of a frame of bare AAC, or of MP2, that starts here. Their headers are too short to go by one.
fn frame_length(bytes: &[u8]) -> Option<usize> {
    const MP2: [[usize; 14]; 2] = [
        [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
        [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    ];
    match *bytes {
        [0xff, kind, rates, a, b, c, ..] if kind & 0xf6 == 0xf0 && rates >> 2 & 15 < 12 => {
            Some(usize::from(a & 3) << 11 | usize::from(b) << 3 | usize::from(c >> 5)).filter(|&length| length > 7)
        }
        [0xff, kind, rates, ..] if kind & 0xf6 == 0xf4 => {
            let version = usize::from(kind >> 3 & 1);
            let rate = [22_050, 24_000, 16_000].get(usize::from(rates >> 2 & 3))? << version;
            Some(
                144_000 * MP2[version].get(usize::from(rates >> 4).checked_sub(1)?)? / rate
                    + usize::from(rates >> 1 & 1),
            )
        }
        _ => None,
    }
}

fn is_framed(start: &[u8]) -> bool {
    let next = |at: usize| {
        frame_length(start.get(at..).filter(|rest| rest.get(..2) == start.get(..2))?).map(|length| at + length)
    };
    next(0).and_then(next).and_then(next).is_some()
}

impl Kind {
    /// Bytes that are enough to tell any kind.
    pub const TELLING: usize = mp3_headers::TELLING;

    /// Whether so few are enough already. A live stream of samples should not wait for more.
    pub(crate) fn is_plain_from(start: &[u8]) -> bool {
        let may_be_frames = mp3_headers::may_start(start) || frame_length(start).is_some() || start.starts_with(b"G");
        start.len() >= if may_be_frames { Self::TELLING } else { 12 }
    }

    pub fn of(start: &[u8]) -> Self {
        const MARKS: [(&[u8], Kind); 12] = [
            (b"riff\x2e\x91\xcf\x11", Kind::Wave64),
            (b".snd", Kind::Au),
            (b"caff", Kind::Caf),
            (b"NIST_1A", Kind::Sphere),
            (b"fLaC", Kind::Flac),
            (b"OggS", Kind::Encoded),
            (b"\x1a\x45\xdf\xa3", Kind::Encoded),
            (b"\x93NUMPY", Kind::Npy),
            (b"PK\x03\x04", Kind::Archive),
            (b"PK\x05\x06", Kind::Archive),
            (b"\x80\x02", Kind::Pickle),
            (b"\x89HDF", Kind::Sofa),
        ];
        let word = |index: usize| start.get(4 * index..4 * index + 4).unwrap_or_default();
        match (word(0), word(1), word(2)) {
            _ if foreign::by_start(start).is_some() => Self::Foreign,
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE" | b"") => Self::Wav,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (_, b"ftyp", brand) if !PICTURES.contains(&brand) => Self::Encoded,
            _ if start.starts_with(b"ID3") && mp3_headers::tag_length(start).is_some()
                || mp3_headers::starts(start)
                || is_framed(start) =>
            {
                Self::Encoded
            }
            _ => MARKS.iter().find(|(mark, _)| start.starts_with(mark)).map_or(Self::Other, |&(_, kind)| kind),
        }
    }

    pub fn is_audio(self) -> bool {
        !matches!(self, Self::Npy | Self::Archive | Self::Pickle | Self::Sofa | Self::Other)
    }
}
