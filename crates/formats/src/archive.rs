//! Zip archives, within the limits.

use crate::error::{Error, Result, damaged, refuse};
use crate::limits::{ARCHIVE_ENTRIES, UNPACKED_BYTES};
use crate::source::Input;
use std::io::{Cursor, Read, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

pub(crate) struct Archive(ZipArchive<Box<dyn Input>>);

impl Archive {
    pub fn open(input: Box<dyn Input>) -> Result<Self> {
        let mut zip =
            ZipArchive::new(input).map_err(|error| Error::Refused(format!("is cut off or damaged ({error})")))?;
        if zip.len() > ARCHIVE_ENTRIES {
            return refuse(format!("holds {} entries, past the limit of {ARCHIVE_ENTRIES}", zip.len()));
        }
        let mut unpacked = 0u64;
        for index in 0..zip.len() {
            unpacked = unpacked.saturating_add(zip.by_index_raw(index).map_err(damaged)?.size());
        }
        if unpacked > UNPACKED_BYTES {
            return refuse(format!("unpacks to {} MB, past the limit of {} MB", unpacked >> 20, UNPACKED_BYTES >> 20));
        }
        Ok(Self(zip))
    }

    pub fn names(&self) -> Vec<String> {
        self.0.file_names().flatten().map(String::from).collect()
    }

    /// Reads to the end, which is where the checksum is tested.
    pub fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        let entry = self.0.by_name(name).map_err(|error| damaged(format!("{name}: {error}")))?;
        let size = entry.size();
        let mut bytes = Vec::with_capacity(size.min(1 << 22) as usize + 1);
        entry.take(size + 1).read_to_end(&mut bytes).map_err(|error| damaged(format!("{name}: {error}")))?;
        if bytes.len() as u64 == size {
            Ok(bytes)
        } else {
            Err(damaged(format!("{name} is not of the size that it claims")))
        }
    }
}

/// Uncompressed and undated, so that it opens fast and the same content gives the same bytes.
pub(crate) fn write_archive(files: Vec<(String, Vec<u8>)>) -> Result<Vec<u8>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .map_err(damaged)?;
        zip.write_all(&bytes)?;
    }
    Ok(zip.finish().map_err(damaged)?.into_inner())
}
