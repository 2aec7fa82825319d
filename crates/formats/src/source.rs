//! Where bytes come from.

use crate::error::{Result, refuse};
pub use crate::kind::Kind;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub(crate) trait Input: Read + Seek + Send + Sync {}
impl<T: Read + Seek + Send + Sync> Input for T {}

/// Bytes that can be read more than once.
#[derive(Clone)]
pub struct Source {
    origin: Origin,
    range: Range<u64>,
}

#[derive(Clone)]
enum Origin {
    #[cfg(feature = "files")]
    File(std::path::PathBuf),
    Memory(Arc<[u8]>),
}

/// A range of the input, as if it were all of it.
struct Window<R> {
    input: R,
    range: Range<u64>,
    position: u64,
}

impl<R: Read> Read for Window<R> {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let count = self.input.by_ref().take(self.range.end.saturating_sub(self.position)).read(bytes)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Seek> Seek for Window<R> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        let target = match to {
            SeekFrom::Start(offset) => self.range.start.checked_add(offset),
            SeekFrom::End(offset) => self.range.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let target = target.filter(|&target| target >= self.range.start).ok_or(std::io::ErrorKind::InvalidInput)?;
        self.position = self.input.seek(SeekFrom::Start(target))?;
        Ok(self.position - self.range.start)
    }
}

impl Source {
    /// A file is read as it is needed, and a pipe at once.
    #[cfg(feature = "files")]
    pub fn at(path: impl AsRef<Path>) -> Result<Self> {
        use crate::limits::UNPACKED_BYTES;
        let metadata = std::fs::metadata(&path)?;
        if metadata.is_file() {
            return Ok(Self { origin: Origin::File(path.as_ref().into()), range: 0..metadata.len() });
        }
        let mut bytes = Vec::new();
        if std::fs::File::open(path)?.take(UNPACKED_BYTES).read_to_end(&mut bytes)? as u64 == UNPACKED_BYTES {
            return refuse(format!("is a pipe that gives more than the limit of {} MB", UNPACKED_BYTES >> 20));
        }
        Ok(Self::of(bytes.into()))
    }

    pub fn of(bytes: Arc<[u8]>) -> Self {
        Self { range: 0..bytes.len() as u64, origin: Origin::Memory(bytes) }
    }

    pub(crate) fn part(&self, part: Range<u64>) -> Self {
        Self { origin: self.origin.clone(), range: self.range.start + part.start..self.range.start + part.end }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.origin {
            #[cfg(feature = "files")]
            Origin::File(path) => Some(path),
            Origin::Memory(_) => None,
        }
    }

    pub(crate) fn length(&self) -> u64 {
        self.range.end - self.range.start
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Input>> {
        let input: Box<dyn Input> = match &self.origin {
            #[cfg(feature = "files")]
            Origin::File(path) => Box::new(std::io::BufReader::new(std::fs::File::open(path)?)),
            Origin::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        let mut window = Window { input, range: self.range.clone(), position: 0 };
        window.rewind()?;
        Ok(Box::new(window))
    }

    pub fn kind(&self) -> Result<Kind> {
        let mut start = Vec::new();
        self.open()?.take(Kind::TELLING as u64).read_to_end(&mut start)?;
        if start.is_empty() { refuse("is empty") } else { Ok(Kind::of(&start)) }
    }
}

pub(crate) fn read_bytes<const N: usize>(input: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Grows with what is really there, so that a lying length allocates nothing.
pub(crate) fn read_exactly(input: &mut impl Read, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
    if input.take(length).read_to_end(&mut bytes)? as u64 == length { Ok(bytes) } else { Err(crate::Error::CutOff) }
}

#[cfg(feature = "files")]
impl Kind {
    /// A pipe can be read only once, so it is left unread, as `Other`.
    pub fn at(path: impl AsRef<Path>) -> Result<Self> {
        let is_pipe = std::fs::metadata(&path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        if is_pipe { Ok(Self::Other) } else { Source::at(path)?.kind() }
    }
}
