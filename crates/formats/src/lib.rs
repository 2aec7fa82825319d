//! Reads and writes audio, SOFA, NetCDF, NumPy and PyTorch files. The content decides the format, never the file's name.
//!
//! A [`Source`] holds the bytes. [`audio`] decodes them in blocks, `sofa` reads impulse responses, and [`read_stored`]
//! gives the [`Value`] of an `.npz` or a `.pth`. An error's message continues a sentence that starts with the file's
//! name. The feature `codecs` adds compressed audio, `sofa` and `netcdf` add those, and `files` reads from paths.
//!
//! SOFA is AES69, and `.npy` is NumPy's NEP 1. Compressed audio is decoded by `symphonia`.

mod archive;
pub mod audio;
mod encoding;
mod error;
mod kind;
pub mod limits;
#[cfg(feature = "netcdf")]
pub mod netcdf;
mod nodes;
mod npy;
mod npz;
#[cfg(feature = "sofa")]
pub mod sofa;
mod source;
mod torch;
mod value;

pub use error::{Error, Result};
pub use nodes::{Node, Numbers, flatten, gather};
pub use npz::write_npz;
pub use source::{Kind, Source};
pub use torch::write_pth;
pub use value::{Array, Value};

/// Reads an `.npz`, a `.pth` or a single `.npy`.
pub fn read_stored(source: &Source) -> Result<Value> {
    match source.kind()? {
        Kind::Npy => Ok(Value::Array(npy::read_array(&mut source.open()?, &mut limits::Budget::default())?)),
        Kind::Archive => {
            let mut archive = archive::Archive::open(source.open()?)?;
            match archive.names().into_iter().find(|name| name.rsplit('/').next() == Some("data.pkl")) {
                Some(pickle) => torch::read_pth(&mut archive, &pickle),
                None => npz::read_npz(&mut archive),
            }
        }
        Kind::Pickle => {
            error::refuse("is a bare pickle, or PyTorch's format from before 1.6; save it again with torch.save")
        }
        _ => error::refuse("is not an .npz, .npy or .pth file"),
    }
}
