//! The header of NIST SPHERE files: lines of `name -type value`.

use super::Layout;
use crate::encoding::{Encoding, Number};
use crate::error::{Result, damaged, refuse};
use crate::source::{read_bytes, read_exactly};
use std::io::Read;

pub(super) fn read_header(input: &mut impl Read) -> Result<Layout> {
    let start: [u8; 16] = read_bytes(input)?;
    let length = String::from_utf8_lossy(&start[8..])
        .trim()
        .parse::<u64>()
        .ok()
        .filter(|length| (16..=1 << 20).contains(length));
    let bytes = read_exactly(input, length.ok_or_else(|| damaged("its SPHERE header has no length"))? - 16)?;
    let header = String::from_utf8_lossy(&bytes);
    let field = |name: &str| {
        header.lines().find(|line| line.split(' ').next() == Some(name)).and_then(|line| line.split_whitespace().nth(2))
    };
    let number = |name: &str| field(name).and_then(|value| value.parse::<f64>().ok());
    let (kind, usual_width) = match field("sample_coding").unwrap_or("pcm") {
        "pcm" => (Number::Signed, 2.0),
        "ulaw" | "mu-law" => (Number::MuLaw, 1.0),
        "alaw" => (Number::ALaw, 1.0),
        coding => {
            return refuse(format!("is SPHERE coded as {coding:?}, which is not supported; convert it with sph2pipe"));
        }
    };
    Ok(Layout {
        encoding: Encoding::new(
            kind,
            number("sample_n_bytes").unwrap_or(usual_width) as usize,
            field("sample_byte_format") == Some("10"),
        )?,
        sample_rate: number("sample_rate").ok_or_else(|| damaged("its SPHERE header has no sample_rate"))? as u32,
        channels: number("channel_count").unwrap_or(1.0) as usize,
        frames: number("sample_count").map(|count| count as u64),
        planar: false,
    })
}
