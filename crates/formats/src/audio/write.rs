//! Samples and headers of a WAV stream, as bytes.

use crate::error::{Result, refuse};

pub(super) fn check_bits(bits: u16) -> Result<()> {
    if matches!(bits, 16 | 24 | 32) { Ok(()) } else { refuse(format!("cannot be written with {bits} bits")) }
}

/// The header of a stream. Where its `bytes` of samples are not known or too many, it states no length.
pub fn stream_header(sample_rate: u32, channels: usize, bits: u16, bytes: Option<u64>) -> Result<Vec<u8>> {
    super::check_format(sample_rate, channels)?;
    check_bits(bits)?;
    let (width, tag) = (u32::from(bits / 8) * channels as u32, if bits == 32 { 3 } else { 1 });
    let [data, whole] =
        [0, 36].map(|more| bytes.and_then(|bytes| u32::try_from(bytes + more).ok()).unwrap_or(u32::MAX));
    let format =
        [16, tag + ((channels as u32) << 16), sample_rate, width * sample_rate, width + (u32::from(bits) << 16)];
    Ok([
        b"RIFF",
        &whole.to_le_bytes()[..],
        b"WAVEfmt ",
        format.map(u32::to_le_bytes).as_flattened(),
        b"data",
        &data.to_le_bytes(),
    ]
    .concat())
}

/// As integers of 16 or 24 bits, or as floats of 32.
pub fn to_bytes(samples: &[f32], bits: u16) -> Result<Vec<u8>> {
    check_bits(bits)?;
    let word = |&sample: &f32| if bits == 32 { sample.to_le_bytes() } else { quantized(sample, bits).to_le_bytes() };
    Ok(samples.iter().flat_map(|sample| word(sample).into_iter().take(usize::from(bits / 8))).collect())
}

pub(super) fn quantized(sample: f32, bits: u16) -> i32 {
    let full = f32::from(bits - 1).exp2();
    (sample * full).round().clamp(-full, full - 1.0) as i32
}
