//! NumPy's `.npy` (NEP 1). The header is read here because audio is streamed from behind it, and every size is
//! checked before it is believed.

use crate::encoding::Encoding;
use crate::error::{Result, damaged, refuse};
use crate::limits::{Budget, NESTING};
use crate::source::{read_bytes, read_exactly};
use crate::value::{Array, Value, strides};
use std::io::Read;

const MAGIC: &[u8; 6] = b"\x93NUMPY";
const LONGEST_HEADER: u32 = 1 << 16;

pub(crate) struct Header {
    pub dtype: String,
    pub column_major: bool,
    pub shape: Vec<usize>,
}

pub(crate) fn read_header(input: &mut impl Read) -> Result<Header> {
    let start: [u8; 8] = read_bytes(input)?;
    let length = match start[6] {
        _ if !start.starts_with(MAGIC) => return refuse("is not a NumPy array"),
        1 => u16::from_le_bytes(read_bytes(input)?).into(),
        2 | 3 => u32::from_le_bytes(read_bytes(input)?),
        version => return refuse(format!("is in version {version} of NumPy's format, which is not supported")),
    };
    if length > LONGEST_HEADER {
        return Err(damaged(format!("its header claims {length} bytes")));
    }
    let text = String::from_utf8_lossy(&read_exactly(input, length.into())?).replace('"', "'").replace(' ', "");
    if text.contains("'descr':[") {
        return refuse("holds records, not a plain array of numbers");
    }
    let between = |open: &str, close: char| Some(text.split_once(open)?.1.split_once(close)?.0);
    let shape = between("'shape':(", ')').and_then(|lengths| {
        lengths.split_terminator(',').map(|n| n.trim_end_matches('L').parse().ok()).collect::<Option<Vec<usize>>>()
    });
    match (between("'descr':'", '\''), shape) {
        (Some(dtype), Some(shape)) if shape.len() <= NESTING => {
            Ok(Header { dtype: dtype.into(), column_major: text.contains("'fortran_order':True"), shape })
        }
        _ => Err(damaged("its NumPy header cannot be read")),
    }
}

fn read_numbers(input: &mut impl Read, header: &Header, budget: &mut Budget) -> Result<Array> {
    let encoding = Encoding::from_dtype(&header.dtype)?;
    let bytes = read_exactly(input, (Budget::default().charge(&header.shape)? * encoding.width()) as u64)?;
    encoding.decode_array(&bytes, &header.shape, &strides(&header.shape, header.column_major), budget)
}

pub(crate) fn read_array(input: &mut impl Read, budget: &mut Budget) -> Result<Array> {
    let header = read_header(input)?;
    read_numbers(input, &header, budget)
}

/// An array of numbers, or of strings.
pub(crate) fn read_value(input: &mut impl Read, budget: &mut Budget) -> Result<Value> {
    let header = read_header(input)?;
    let (width, length) = match (header.dtype.get(1..2), header.dtype.get(2..).and_then(|n| n.parse::<usize>().ok())) {
        (Some("U"), Some(length)) => (4, length),
        (Some("S"), Some(length)) => (1, length),
        _ => return read_numbers(input, &header, budget).map(Value::Array),
    };
    // A string takes the room of several numbers, however short it is.
    budget.charge(&[header.shape.as_slice(), &[length.max(8)]].concat())?;
    let mut texts = Vec::new();
    for _ in 0..header.shape.iter().product() {
        let bytes = read_exactly(input, (width * length) as u64)?;
        let code = |&unit: &[u8; 4]| {
            if header.dtype.starts_with('>') { u32::from_be_bytes(unit) } else { u32::from_le_bytes(unit) }
        };
        let text: String = match width {
            4 => bytes.as_chunks().0.iter().filter_map(|unit| char::from_u32(code(unit))).collect(),
            _ => String::from_utf8_lossy(&bytes).into(),
        };
        texts.push(Value::Text(text.trim_end_matches('\0').into()));
    }
    Ok(if header.shape.is_empty() { texts.remove(0) } else { Value::List(texts) })
}

pub(crate) fn write_value(value: &Value) -> Result<Vec<u8>> {
    let (dtype, shape, data) = match value {
        Value::Array(array) => {
            (if array.single { "<f4" } else { "<f8" }.to_string(), array.shape.as_slice(), array.little_endian_bytes())
        }
        Value::Text(text) => (
            format!("<U{}", text.chars().count()),
            &[][..],
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ),
        _ => return refuse("can hold only arrays and text"),
    };
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({lengths}), }}");
    let padded = (header.len() + 11).next_multiple_of(64) - 10;
    let header = format!("{header:<0$}\n", padded - 1);
    Ok([MAGIC, &[1, 0][..], &(padded as u16).to_le_bytes(), header.as_bytes(), &data].concat())
}
