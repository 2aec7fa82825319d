//! How one number is laid out in bytes. Every uncompressed format decodes through here.

use crate::error::{Error, Result, refuse};
use crate::limits::Budget;
use crate::value::Array;
use audio_codec_algorithms::{decode_alaw, decode_ulaw};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Signed,
    /// Signed, in the low three of four bytes.
    Low24,
    Unsigned,
    Float,
    BrainFloat,
    /// Read as its magnitude.
    Complex,
    ALaw,
    MuLaw,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    number: Number,
    width: usize,
    big_endian: bool,
}

impl Encoding {
    /// By ffmpeg's name for raw samples: `u8`, `s16le`, `s24le`, `s32le` or `f32le`.
    pub fn named(name: &str) -> Result<Self> {
        let (number, width) = match name {
            "u8" => (Number::Unsigned, 1),
            "s16le" => (Number::Signed, 2),
            "s24le" => (Number::Signed, 3),
            "s32le" => (Number::Signed, 4),
            "f32le" => (Number::Float, 4),
            _ => return refuse(format!("has the unknown sample format {name:.20}")),
        };
        Self::new(number, width, false)
    }

    pub fn new(number: Number, width: usize, big_endian: bool) -> Result<Self> {
        let known = match number {
            Number::Signed | Number::Unsigned => (1..=8).contains(&width),
            Number::Float => matches!(width, 2 | 4 | 8),
            Number::Low24 => width == 4,
            Number::BrainFloat => width == 2,
            Number::Complex => matches!(width, 8 | 16),
            Number::ALaw | Number::MuLaw => width == 1,
        };
        if known {
            Ok(Self { number, width, big_endian })
        } else {
            refuse(format!("holds {number:?} numbers of {width} bytes, which are not supported"))
        }
    }

    /// From NumPy's notation, such as `<f4`.
    pub fn from_dtype(dtype: &str) -> Result<Self> {
        let code = dtype.trim_start_matches(['<', '>', '|', '=']);
        let number = match code.chars().next() {
            Some('i') => Number::Signed,
            Some('u' | 'b') => Number::Unsigned,
            Some('f') => Number::Float,
            Some('c') => Number::Complex,
            Some('O') => {
                return refuse("holds pickled Python objects, which are never loaded; save a plain array of numbers");
            }
            _ => return refuse(format!("holds values of type {dtype:?}, not numbers")),
        };
        Self::new(number, code[1..].parse().unwrap_or(0), dtype.starts_with('>'))
    }

    pub(crate) fn width(self) -> usize {
        self.width
    }

    pub(crate) fn is_complex(self) -> bool {
        self.number == Number::Complex
    }

    #[inline]
    fn value(self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match (self.number, self.width) {
            (Number::Signed, width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            (Number::Low24, _) => ((bits as i32) << 8).into(),
            (Number::Unsigned, _) => bits as f64,
            (Number::Float, 2) => half::f16::from_bits(bits as u16).into(),
            (Number::Float, 4) => f32::from_bits(bits as u32).into(),
            (Number::Float, _) => f64::from_bits(bits),
            (Number::BrainFloat, _) => half::bf16::from_bits(bits as u16).into(),
            (Number::ALaw, _) => decode_alaw(bits as u8).into(),
            (Number::MuLaw, _) => decode_ulaw(bits as u8).into(),
            (Number::Complex, width) => self.magnitude(bytes.split_at(width / 2)),
        }
    }

    fn magnitude(self, (real, imaginary): (&[u8], &[u8])) -> f64 {
        let part = Self { number: Number::Float, width: real.len(), ..self };
        part.value(real).hypot(part.value(imaginary))
    }

    /// Appends audio samples, with full scale at ±1.
    pub(crate) fn decode_samples(self, bytes: &[u8], samples: &mut Vec<f32>) {
        let half_range = 2f64.powi(8 * self.width as i32 - 1);
        let (offset, scale) = match (self.number, self.width, self.big_endian) {
            (Number::Signed, 2, false) => {
                return samples.extend(bytes.as_chunks().0.iter().map(|&b| f32::from(i16::from_le_bytes(b)) / 32768.0));
            }
            (Number::Float, 4, false) => {
                return samples.extend(bytes.as_chunks().0.iter().map(|&b| f32::from_le_bytes(b)));
            }
            (Number::Signed | Number::Low24, ..) => (0.0, half_range),
            (Number::Unsigned, ..) => (half_range, half_range),
            (Number::ALaw | Number::MuLaw, ..) => (0.0, 32768.0),
            _ => (0.0, 1.0),
        };
        samples.extend(bytes.chunks_exact(self.width).map(|b| ((self.value(b) - offset) / scale) as f32));
    }

    /// Gathers a strided view of `bytes` into a row-major array.
    pub(crate) fn decode_array(
        self,
        bytes: &[u8],
        shape: &[usize],
        strides: &[usize],
        budget: &mut Budget,
    ) -> Result<Array> {
        let count = budget.charge(shape)?;
        let last = shape.iter().zip(strides).try_fold(0usize, |last, (length, &stride)| {
            last.checked_add(length.saturating_sub(1).checked_mul(stride)?)
        });
        if shape.len() != strides.len() || (count > 0 && last.is_none_or(|last| last >= bytes.len() / self.width)) {
            return Err(Error::CutOff);
        }
        let mut offsets = vec![0; count.min(1)];
        for (&length, &stride) in shape.iter().zip(strides).filter(|(length, _)| **length > 1) {
            offsets = offsets.iter().flat_map(|start| (0..length).map(move |index| start + index * stride)).collect();
        }
        let data = offsets.into_iter().map(|offset| self.value(&bytes[offset * self.width..][..self.width])).collect();
        Ok(Array {
            shape: shape.to_vec(),
            data,
            single: self.width <= 2 || (self.number, self.width) == (Number::Float, 4),
        })
    }
}
