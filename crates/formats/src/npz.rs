//! NumPy's `.npz`: a zip of `.npy` files.

use crate::archive::{Archive, write_archive};
use crate::error::{Result, refuse};
use crate::limits::Budget;
use crate::npy;
use crate::value::Value;

pub(crate) fn read_npz(archive: &mut Archive) -> Result<Value> {
    let mut budget = Budget::default();
    let mut entries = Vec::new();
    for name in archive.names() {
        if let Some(key) = name.strip_suffix(".npy") {
            entries.push((key.to_string(), npy::read_value(&mut archive.read(&name)?.as_slice(), &mut budget)?));
        }
    }
    if entries.is_empty() { refuse("is a zip archive with no arrays in it") } else { Ok(Value::Dict(entries)) }
}

pub fn write_npz(entries: &[(String, Value)]) -> Result<Vec<u8>> {
    let files = entries.iter().map(|(key, value)| Ok((format!("{key}.npy"), npy::write_value(value)?)));
    write_archive(files.collect::<Result<_>>()?)
}
