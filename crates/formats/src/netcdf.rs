//! Variables of NetCDF files. `netcdf-reader` reads the classic format, and version 4 is HDF5.

use crate::error::{Error, Result, refuse};
use crate::limits::{NETCDF_BYTES, NETCDF_NUMBERS};
use crate::source::{Source, read_exactly};
use hdf5_reader::{Dataset, Hdf5File, OpenOptions};
use netcdf_reader::NcFile;

pub enum NetCdf {
    Classic(Box<NcFile>),
    Hdf5(Box<Hdf5File>),
}

/// Row-major.
pub struct Variable {
    pub shape: Vec<usize>,
    pub numbers: Vec<f32>,
}

fn broken(error: impl std::fmt::Display) -> Error {
    Error::Refused(format!("is cut off or damaged ({:.200})", error.to_string()))
}

fn hdf5_numbers(dataset: &Dataset) -> Result<Vec<f32>> {
    macro_rules! any_of {
        ($($kind:ty),*) => {
            dataset.read_array::<f32>().map(|array| array.into_iter().collect())
                $(.or_else(|error| dataset.read_array::<$kind>().map(|array| array.iter().map(|&x| x as f32).collect()).or(Err(error))))*
        };
    }
    any_of!(f64, i32, i64, i16, i8, u32, u64, u16, u8).map_err(broken)
}

/// A row of characters ends at its first zero. C programs leave anything behind that.
fn text(row: impl AsRef<[u8]>) -> String {
    String::from_utf8_lossy(row.as_ref().split(|&byte| byte == 0).next().unwrap_or(&[])).trim().into()
}

impl NetCdf {
    pub fn open(source: &Source) -> Result<Self> {
        if source.length() > NETCDF_BYTES {
            return refuse(format!("is larger than the limit of {} MB for NetCDF", NETCDF_BYTES >> 20));
        }
        let is_hdf5 = source.kind()? == crate::Kind::Sofa;
        let bytes = read_exactly(&mut source.open()?, source.length())?;
        if is_hdf5 {
            let most = 8 * NETCDF_NUMBERS;
            let options = OpenOptions::default().with_max_read_bytes(most).with_max_chunk_bytes(most);
            Ok(Self::Hdf5(Box::new(Hdf5File::from_vec_with_options(bytes, options).map_err(broken)?)))
        } else if bytes.starts_with(b"CDF") {
            Ok(Self::Classic(Box::new(NcFile::from_bytes(&bytes).map_err(broken)?)))
        } else {
            refuse("is not a NetCDF file")
        }
    }

    pub fn dimension(&self, name: &str) -> Option<u64> {
        match self {
            Self::Classic(file) => file.dimension(name).ok().map(|dimension| dimension.size),
            Self::Hdf5(file) => file.dataset(name).ok()?.shape().first().copied(),
        }
    }

    fn shape(&self, name: &str) -> Result<Option<Vec<usize>>> {
        let shape: Option<Vec<u64>> = match self {
            Self::Classic(file) => {
                file.variable(name).ok().map(|own| own.dimensions.iter().map(|axis| axis.size).collect())
            }
            Self::Hdf5(file) => file.dataset(name).ok().map(|dataset| dataset.shape().to_vec()),
        };
        let Some(shape) = shape else { return Ok(None) };
        if shape.iter().fold(1u64, |size, &length| size.saturating_mul(length.max(1))) > NETCDF_NUMBERS as u64 {
            return refuse(format!(
                "has {name} of shape {shape:?}, which is past the limit of {NETCDF_NUMBERS} numbers"
            ));
        }
        Ok(Some(shape.into_iter().map(|length| length as usize).collect()))
    }

    /// `None` if there is no such variable.
    pub fn variable(&self, name: &str) -> Result<Option<Variable>> {
        let Some(shape) = self.shape(name)? else { return Ok(None) };
        let numbers: Vec<f32> = match self {
            Self::Classic(file) => match file.read_variable::<f32>(name) {
                Ok(array) => array.into_iter().collect(),
                Err(_) => file.read_variable_as_f64(name).map_err(broken)?.iter().map(|&x| x as f32).collect(),
            },
            Self::Hdf5(file) => hdf5_numbers(&file.dataset(name).map_err(broken)?)?,
        };
        if numbers.len() != shape.iter().product() {
            return Err(broken(format!("{name} does not fill its shape")));
        }
        Ok(Some(Variable { shape, numbers }))
    }

    /// The rows of a variable of characters, or version 4's strings. There are none if there is no such variable.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        let Some(shape) = self.shape(name)? else { return Ok(Vec::new()) };
        let width = shape.last().copied().unwrap_or(1);
        match self {
            Self::Classic(file) => Ok(file.read_variable_as_strings(name).map_err(broken)?.iter().map(text).collect()),
            Self::Hdf5(file) => {
                let dataset = file.dataset(name).map_err(broken)?;
                match shape.len() {
                    2 => dataset.read_raw_bytes().map(|bytes| bytes.chunks(width.max(1)).map(text).collect()),
                    _ => dataset.read_strings(),
                }
                .map_err(broken)
            }
        }
    }
}
