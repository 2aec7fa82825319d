//! What all stored files share: named values, and JSON metadata with a format version.

use formats::{Array, Source, Value};
use indexmap::IndexMap;
use ndarray::{Array2, ArrayRef2};
use serde_json::value::RawValue;
use support::{Error, Result, unusable};

/// Raise it only with a migration, and keep a fixture of each version.
const FORMAT_VERSION: u32 = 1;
/// Keys that an error names.
const LISTED: usize = 9;

/// The contents of an `.npz`, a `.pth` or a bare `.npy`. Its errors continue a sentence that starts with the file's name.
///
/// ```
/// use formats::{Source, Value};
///
/// let mut stored = engine::Stored::default();
/// stored.set("note", Value::Text("kitchen".into()));
/// stored.add_metadata(r#"{"kind":"example"}"#)?;
/// let again = engine::Stored::read(&Source::of(stored.to_npz()?.into()))?;
/// assert_eq!(again.entry("note"), Some(&Value::Text("kitchen".into())));
/// assert!(again.metadata_json().starts_with(r#"{"formatVersion":1,"#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Stored {
    /// Set if the file is one array with no name.
    pub bare: Option<Array>,
    pub entries: Vec<(String, Value)>,
    /// Empty for a file that another program wrote. Values keep their text, so that saving again changes no digit.
    metadata: IndexMap<String, Box<RawValue>>,
}

fn unreadable(error: formats::Error) -> Error {
    Error::Unusable(error.to_string())
}

impl Stored {
    /// Refuses a file of a newer format version.
    pub fn read(source: &Source) -> Result<Self> {
        let mut stored = match formats::read_stored(source).map_err(unreadable)? {
            Value::Array(array) => Self { bare: Some(array), ..Self::default() },
            Value::Dict(entries) => Self { entries, ..Self::default() },
            _ => Self::default(),
        };
        if let Some(Value::Text(text)) = stored.entry("metadata").cloned()
            && text.contains("formatVersion")
        {
            stored.add_metadata(&text)?;
        }
        let version = stored.described("formatVersion");
        match version.as_f64().or_else(|| version.as_str()?.trim().parse().ok()) {
            Some(version) if version > f64::from(FORMAT_VERSION) => unusable(format!(
                "is in format version {version}, which is newer than this release reads ({FORMAT_VERSION}); update nmf-sound-localizer"
            )),
            _ => Ok(stored),
        }
    }

    /// `None` also for Python's `None`.
    pub fn entry(&self, key: &str) -> Option<&Value> {
        find(&self.entries, key)
    }

    /// Adds an entry, or replaces it.
    pub fn set(&mut self, key: &str, value: Value) {
        match self.entries.iter_mut().find(|(known, _)| known == key) {
            Some(entry) => entry.1 = value,
            None => self.entries.push((key.into(), value)),
        }
    }

    /// Adds the keys of a JSON object, or replaces them.
    pub fn add_metadata(&mut self, json: &str) -> Result<()> {
        let Ok(more) = serde_json::from_str::<IndexMap<String, Box<RawValue>>>(json) else {
            return unusable("is damaged (its metadata is not JSON)");
        };
        self.metadata.extend(more);
        Ok(())
    }

    /// A JSON object.
    pub fn metadata_json(&self) -> String {
        serde_json::to_string(&self.metadata).expect("strings as keys")
    }

    /// NumPy's format.
    pub fn to_npz(&self) -> Result<Vec<u8>> {
        formats::write_npz(&self.with_version()?).map_err(unreadable)
    }

    /// PyTorch's format.
    pub fn to_pth(&self) -> Result<Vec<u8>> {
        formats::write_pth(&Value::Dict(self.with_version()?)).map_err(unreadable)
    }

    fn with_version(&self) -> Result<Vec<(String, Value)>> {
        let mut file = Self { entries: self.entries.clone(), ..Self::default() };
        let writer = concat!("nmf-sound-localizer ", env!("CARGO_PKG_VERSION"));
        file.add_metadata(&format!(r#"{{"formatVersion":{FORMAT_VERSION},"writtenBy":"{writer}"}}"#))?;
        file.metadata.extend(self.metadata.clone());
        file.set("metadata", Value::Text(file.metadata_json()));
        Ok(file.entries)
    }

    /// One key of the metadata, as JSON text.
    pub(crate) fn json(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(|value| value.get())
    }

    /// The same, parsed. It is null if the key is missing.
    pub(crate) fn described(&self, key: &str) -> serde_json::Value {
        self.json(key).and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
    }

    pub(crate) fn describe(&mut self, key: &str, json: impl ToString) -> Result<()> {
        self.add_metadata(&format!(r#"{{"{key}":{}}}"#, json.to_string()))
    }

    pub(crate) fn describe_number(&mut self, key: &str, number: f64) -> Result<()> {
        self.describe(key, json_number(number))
    }

    pub(crate) fn array(&self, key: &str) -> Option<&Array> {
        if let Value::Array(array) = self.entry(key)? { Some(array) } else { None }
    }

    /// Angles or frequencies, from an array or from a list.
    pub(crate) fn numbers(&self, key: &str) -> Option<Vec<f64>> {
        let item = |item: &Value| match item {
            Value::Array(array) => array.data.first().copied(),
            other => number(other),
        };
        match self.entry(key)? {
            Value::Array(array) => Some(array.data.clone()),
            Value::List(items) => Some(items.iter().map(|value| item(value).unwrap_or(f64::NAN)).collect()),
            _ => None,
        }
    }

    /// The first keys, for an error that says what the file holds instead.
    pub(crate) fn contents(&self) -> String {
        let keys: Vec<&str> = self.entries.iter().take(LISTED).map(|(key, _)| key.as_str()).collect();
        if keys.is_empty() { "other things".into() } else { keys.join(", ") }
    }
}

/// With no fraction if it is whole. JSON has no NaN or infinity.
pub(crate) fn json_number(number: f64) -> String {
    if number.is_finite() { number.to_string() } else { "null".into() }
}

pub(crate) fn find<'a>(entries: &'a [(String, Value)], key: &str) -> Option<&'a Value> {
    entries.iter().rfind(|(known, _)| known == key).map(|(_, value)| value).filter(|value| **value != Value::None)
}

/// A number, or text that spells one with a decimal point or comma. "1,000" could be either, so it is neither.
pub(crate) fn number(value: &Value) -> Option<f64> {
    let is_ambiguous = |text: &str| text.split_once(',').is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3);
    match value {
        Value::Number(number) => Some(*number),
        Value::Text(text) if !is_ambiguous(text.trim()) => text.trim().replace(',', ".").parse().ok(),
        _ => None,
    }
    .filter(|number| number.is_finite())
}

/// `name` is the array's key, for the error.
pub(crate) fn matrix(array: &Array, name: &str) -> Result<Array2<f32>> {
    let &[rows, columns] = array.shape.as_slice() else {
        let shape: Vec<String> = array.shape.iter().map(usize::to_string).collect();
        return unusable(format!("holds {name} with shape ({}), but a matrix is needed", shape.join(", ")));
    };
    Ok(Array2::from_shape_fn((rows, columns), |(row, column)| array.data[row * columns + column] as f32))
}

/// Stored in single precision.
pub(crate) fn of_matrix(matrix: &ArrayRef2<f32>, shape: &[usize]) -> Value {
    Value::Array(Array {
        shape: shape.to_vec(),
        data: matrix.iter().map(|&value| value.into()).collect(),
        single: true,
    })
}

/// Stored in double precision.
pub(crate) fn of_vector(values: &[f64]) -> Value {
    Value::Array(Array { shape: vec![values.len()], data: values.to_vec(), single: false })
}
