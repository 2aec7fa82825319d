//! Formats that are known, but not decoded.

use crate::error::Error;
use crate::source::Source;
use std::io::{Read, SeekFrom};

const STARTS: [(&[u8], &str); 12] = [
    (b"#!AMR", "AMR"),
    (b"\x30\x26\xb2\x75\x8e\x66", "WMA"),
    (b"wvpk", "WavPack"),
    (b"MAC \x96\x0f", "Monkey's Audio"),
    (b"TTA1", "True Audio"),
    (b"MPCK", "Musepack"),
    (b"DSD \x1c", "DSD"),
    (b"FLV\x01", "Flash video"),
    (b".RMF", "RealAudio"),
    (b"\0\0\x01\xba", "MPEG video"),
    (b"#!SILK", "SILK"),
    (b"\x02#!SILK", "SILK"),
];
/// How containers name a codec.
const CODECS: [(&[u8], &str); 9] = [
    (b"samr", "AMR"),
    (b"sawb", "AMR-WB"),
    (b"dac3", "AC-3"),
    (b"dec3", "E-AC-3"),
    (b"A_AC3", "AC-3"),
    (b"A_EAC3", "E-AC-3"),
    (b"A_DTS", "DTS"),
    (b"A_MPEG/L2", "MP2"),
    (b"Speex   ", "Speex"),
];
const SEARCHED: u64 = 1 << 20;

pub(crate) fn by_start(start: &[u8]) -> Option<&'static str> {
    let is_transport =
        start.len() > 4 * 188 && start.iter().step_by(188).take(5).all(|&byte| byte == b'G') && start[1] != start[3];
    match start {
        [b'R', b'I', b'F', b'F', _, _, _, _, b'A', b'V', b'I', b' ', ..] => Some("AVI"),
        _ if is_transport => Some("an MPEG transport stream"),
        _ => STARTS.iter().find(|(mark, _)| start.starts_with(mark)).map(|&(_, name)| name),
    }
}

/// A container's index lies at one of its ends.
fn name_in(source: &Source) -> Option<String> {
    let (mut input, mut bytes) = (source.open().ok()?, Vec::new());
    for start in [0, source.length().saturating_sub(SEARCHED)] {
        input.seek(SeekFrom::Start(start)).ok()?;
        input.by_ref().take(SEARCHED).read_to_end(&mut bytes).ok()?;
    }
    let holds = |mark: &[u8]| memchr::memmem::find(&bytes, mark);
    let in_wav = || {
        let at = holds(b"fmt ").filter(|_| bytes.starts_with(b"RIFF"))?;
        Some(match u16::from_le_bytes([*bytes.get(at + 8)?, *bytes.get(at + 9)?]) {
            0x31 => "GSM in a WAV".into(),
            0x50 | 0x55 => "MPEG audio in a WAV".into(),
            tag => format!("a WAV with codec {tag:#x}"),
        })
    };
    let codec = || CODECS.iter().find(|(mark, _)| holds(mark).is_some()).map(|&(_, name)| name.into());
    by_start(&bytes).map(String::from).or_else(in_wav).or_else(codec)
}

/// `otherwise` is said if the format has no known name.
pub(super) fn refusal(source: &Source, otherwise: &str) -> Error {
    let what = name_in(source).map_or(otherwise.into(), |name| format!("is {name}, which cannot be decoded here"));
    let input = source.path().map_or("INPUT".into(), |path| {
        let lead = if path.to_string_lossy().starts_with('-') { "./" } else { "" };
        format!("'{lead}{}'", path.to_string_lossy().replace('\'', r"'\''"))
    });
    Error::Refused(format!("{what}. To convert it: ffmpeg -i {input} -vn converted.wav"))
}
