//! The `.npy`, `.npz` and pickle readers. The input is also put inside archives, whose checksums it could not guess.
#![no_main]

use formats::{Source, read_stored};
use std::io::{Cursor, Write};

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(
            *name,
            zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
        )
        .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for file in [bytes.to_vec(), zipped(&[("a.npy", bytes)]), zipped(&[("a/data.pkl", bytes), ("a/data/0", &[1; 256])])]
    {
        let _ = read_stored(&Source::of(file.into()));
    }
});
