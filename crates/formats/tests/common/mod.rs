//! Files built byte by byte, from the formats' specifications.

use formats::Source;
use std::io::{Cursor, Write};

pub fn source(bytes: &[u8]) -> Source {
    Source::of(bytes.into())
}

pub fn wav(tag: u16, channels: u16, bits: u16, claimed: u32, data: &[u8]) -> Vec<u8> {
    let align = channels * bits / 8;
    let format = [
        &tag.to_le_bytes()[..],
        &channels.to_le_bytes(),
        &8000u32.to_le_bytes(),
        &(8000 * u32::from(align)).to_le_bytes(),
        &align.to_le_bytes(),
        &bits.to_le_bytes(),
    ]
    .concat();
    [
        b"RIFF",
        &claimed.saturating_add(36).to_le_bytes()[..],
        b"WAVEfmt \x10\0\0\0",
        &format,
        b"data",
        &claimed.to_le_bytes(),
        data,
    ]
    .concat()
}

pub fn npy(dtype: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{dtype}', 'fortran_order': {}, 'shape': ({shape}), }}\n",
        if fortran { "True" } else { "False" }
    );
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
