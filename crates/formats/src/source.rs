//! Where bytes come from, and what they are.

use crate::error::{Result, refuse};
use crate::limits::UNPACKED_BYTES;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) trait Input: Read + Seek + Send + Sync {}
impl<T: Read + Seek + Send + Sync> Input for T {}

/// Bytes that can be read more than once.
#[derive(Clone)]
pub enum Source {
    File { path: PathBuf, length: u64 },
    Memory(Arc<[u8]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Wav,
    Sphere,
    Npy,
    /// A zip: `.npz` or `.pth`.
    Archive,
    Pickle,
    Sofa,
    /// A known start of an audio format that Symphonia reads.
    Encoded,
    /// Left to the audio decoders to recognise.
    Other,
}

impl Kind {
    pub fn of(start: &[u8]) -> Self {
        const MARKS: [(&[u8], Kind); 14] = [
            (b"RIFF", Kind::Wav),
            (b"RIFX", Kind::Wav),
            (b"RF64", Kind::Wav),
            (b"BW64", Kind::Wav),
            (b"NIST_1A", Kind::Sphere),
            (b"\x93NUMPY", Kind::Npy),
            (b"PK", Kind::Archive),
            (b"\x80\x02", Kind::Pickle),
            (b"\x89HDF", Kind::Sofa),
            (b"fLaC", Kind::Encoded),
            (b"OggS", Kind::Encoded),
            (b"ID3", Kind::Encoded),
            (b"FORM", Kind::Encoded),
            (b"caff", Kind::Encoded),
        ];
        if start.get(4..11) == Some(b"ftypM4A") {
            return Self::Encoded;
        }
        if start.starts_with(b"RIFF") && start.get(8..12).is_some_and(|form| form != b"WAVE") {
            return Self::Other;
        }
        MARKS.iter().find(|(mark, _)| start.starts_with(mark)).map_or(Self::Other, |&(_, kind)| kind)
    }
}

impl Source {
    pub fn at(path: impl AsRef<Path>) -> Result<Self> {
        let metadata = std::fs::metadata(&path)?;
        if metadata.is_file() {
            return Ok(Self::File { path: path.as_ref().into(), length: metadata.len() });
        }
        let mut bytes = Vec::new();
        if File::open(path)?.take(UNPACKED_BYTES).read_to_end(&mut bytes)? as u64 == UNPACKED_BYTES {
            return refuse(format!("is a pipe that gives more than the limit of {} MB", UNPACKED_BYTES >> 20));
        }
        Ok(Self::Memory(bytes.into()))
    }

    pub(crate) fn length(&self) -> u64 {
        match self {
            Self::File { length, .. } => *length,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Input>> {
        Ok(match self {
            Self::File { path, .. } => Box::new(BufReader::new(File::open(path)?)),
            Self::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
        })
    }

    pub fn kind(&self) -> Result<Kind> {
        let mut start = Vec::new();
        self.open()?.take(12).read_to_end(&mut start)?;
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
