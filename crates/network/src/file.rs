//! The model file: an `.npz` of weights, with `metadata` that names its task, features, sizes and provenance.

use formats::{Array, Source, Value};
use ndarray::Array2;
use std::collections::HashMap;

/// Why a model file was refused. The message continues a sentence that starts with the file's name.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Unreadable(#[from] formats::Error),
    #[error("{0}")]
    Unfit(String),
}

pub type Result<T> = std::result::Result<T, Error>;

pub struct ModelFile {
    arrays: HashMap<String, Array>,
    metadata: serde_json::Value,
}

impl ModelFile {
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::read(&Source::of(bytes.into()))
    }

    pub fn read(source: &Source) -> Result<Self> {
        let Value::Dict(entries) = formats::read_stored(source)? else {
            return Err(Error::Unfit("holds no named arrays".into()));
        };
        let mut file = Self { arrays: HashMap::new(), metadata: serde_json::Value::Null };
        for (name, value) in entries {
            match value {
                Value::Array(array) => _ = file.arrays.insert(name, array),
                Value::Text(text) if name == "metadata" => {
                    file.metadata = serde_json::from_str(&text)
                        .map_err(|error| Error::Unfit(format!("has metadata that is no JSON: {error}")))?;
                }
                _ => {}
            }
        }
        Ok(file)
    }

    /// Refuses a network for another task, or one that was trained on other features than the caller computes.
    pub fn require(&self, task: &str, features: &[(&str, usize)]) -> Result<()> {
        if self.metadata["task"] != task {
            let stated = self.metadata["task"].as_str().map(|stated| format!(", but one for the task {stated:.40}"));
            return Err(Error::Unfit(format!("is no {task} network{}", stated.unwrap_or_default())));
        }
        match features.iter().find(|&&(name, value)| self.metadata["features"][name] != value) {
            Some(&(name, value)) => Err(Error::Unfit(format!(
                "was trained with {name} {}, but this version computes {value}",
                self.metadata["features"][name]
            ))),
            None => Ok(()),
        }
    }

    /// A part of the metadata.
    pub fn described<T: serde::de::DeserializeOwned>(&self, key: &str) -> Result<T> {
        T::deserialize(&self.metadata[key])
            .map_err(|error| Error::Unfit(format!("describes its {key} wrongly: {error}")))
    }

    /// The width of a layer.
    pub fn size(&self, name: &str) -> Result<usize> {
        let size = self.metadata["sizes"][name].as_u64().and_then(|size| u16::try_from(size).ok());
        size.filter(|&size| size > 0).map(usize::from).ok_or_else(|| Error::Unfit(format!("states no size for {name}")))
    }

    /// A tensor's numbers, in row-major order.
    pub fn numbers(&self, name: &str) -> Option<Vec<f32>> {
        self.arrays.get(name).map(|array| array.data.iter().map(|&number| number as f32).collect())
    }

    pub fn matrix(&self, name: &str, rows: usize, columns: usize) -> Result<Array2<f32>> {
        // A vector may lie either way, and further axes may stand for the rows.
        let is_fit = |array: &Array| rows == 1 || columns == 1 || array.shape.last() == Some(&columns);
        let numbers = self.numbers(name).filter(|_| self.arrays.get(name).is_some_and(is_fit));
        let matrix = numbers.and_then(|numbers| Array2::from_shape_vec((rows, columns), numbers).ok());
        matrix.ok_or_else(|| Error::Unfit(format!("has no {name} of {rows} × {columns} numbers")))
    }
}
