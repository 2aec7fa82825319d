//! `.npz`, `.npy`, `.pth` and SOFA files.

use crate::calibration::{Calibration, Dictionary};
use crate::convert::{ToJs, ToRust, objects, plain};
use crate::failure::Result;
use crate::job::{Job, Promise};
use engine::Stored;
use formats::{Kind, Numbers};
use napi::bindgen_prelude::{Buffer, Either, Float32Array, Float64Array};
use napi_derive::napi;
use support::{About, guarded};

plain! {
    to_js: Numbers => Either<Float32Array, Float64Array> = |numbers| match numbers {
        Numbers::Single(data) => Either::A(data.into()),
        Numbers::Double(data) => Either::B(data.into()),
    };
    to_js: Stored => StoredFile = StoredFile;
}

plain! {
    to_rust: Either<Float32Array, Float64Array> => Numbers = |numbers| Ok(match numbers {
        Either::A(data) => Numbers::Single(data.to_vec()),
        Either::B(data) => Numbers::Double(data.to_vec()),
    });
}

objects! {
    /// One node of a stored value, in a flat list: a list or a dict is followed by its children.
    to_js & to_rust: StoredNode = formats::Node => {
        /// Set on a dict's children.
        pub key: Option<String>,
        pub flag: Option<bool>,
        pub number: Option<f64>,
        pub text: Option<String>,
        pub shape: Option<Vec<u32>>,
        pub data: Option<Either<Float32Array, Float64Array>>,
        pub list_length: Option<u32>,
        pub dict_length: Option<u32>,
    }
    /// What is known of a file that does not describe itself.
    to_rust: Hints = engine::Hints => {
        pub sample_rate: Option<f64>,
        pub n_fft: Option<f64>,
        pub freq_min: Option<f64>,
        pub freq_max: Option<f64>,
        pub angles: Option<Vec<f64>>,
    }
}

/// Its errors and warnings continue a sentence that starts with the file's name.
#[napi]
pub struct StoredFile(Stored);

#[napi(catch_unwind)]
pub fn open_stored(job: &Job, path: String) -> Promise<StoredFile> {
    job.run(move |_, _| guarded(&path, || Stored::read(&crate::host::open(&path).about(&path)?).about(&path)))
}

#[napi]
impl StoredFile {
    /// An empty one, or one that holds a calibration or a dictionary.
    #[napi(constructor, catch_unwind)]
    pub fn new(calibration: Option<Calibration>, dictionary: Option<Dictionary>, torch: Option<bool>) -> Result<Self> {
        Ok(Self(match (calibration.to_rust()?, dictionary.to_rust()?) {
            (Some(calibration), _) => engine::Calibration::to_stored(&calibration)?,
            (_, Some(dictionary)) => engine::Dictionary::to_stored(&dictionary, torch == Some(true))?,
            _ => Stored::default(),
        }))
    }

    /// The bare array, with no key; or else each entry in turn.
    #[napi(catch_unwind)]
    pub fn nodes(&self) -> Vec<StoredNode> {
        formats::flatten(self.0.bare.as_ref(), &self.0.entries).to_js()
    }

    #[napi(getter)]
    pub fn metadata_json(&self) -> String {
        self.0.metadata_json()
    }

    /// With the warnings.
    #[napi(catch_unwind)]
    pub fn calibration(&self, hints: Hints) -> Result<(Calibration, Vec<String>)> {
        let mut warnings = Vec::new();
        Ok((engine::Calibration::from_stored(&self.0, &hints.to_rust()?, &mut warnings)?.to_js(), warnings))
    }

    #[napi(catch_unwind)]
    pub fn dictionary(&self, hints: Hints) -> Result<(Dictionary, Vec<String>)> {
        let mut warnings = Vec::new();
        Ok((engine::Dictionary::from_stored(&self.0, &hints.to_rust()?, &mut warnings)?.to_js(), warnings))
    }

    /// Its bytes, once these entries and the keys of this JSON object have been added.
    #[napi(catch_unwind, ts_return_type = "Uint8Array")]
    pub fn encode(&mut self, entries: Vec<StoredNode>, metadata_json: String, torch: bool) -> Result<Buffer> {
        formats::gather(entries.to_rust()?)?.into_iter().for_each(|(key, value)| self.0.set(&key, value));
        self.0.add_metadata(&metadata_json)?;
        Ok(if torch { self.0.to_pth()? } else { self.0.to_npz()? }.into())
    }
}

/// What a file's first bytes say that it is.
#[napi(ts_return_type = "'audio' | 'npy' | 'archive' | 'sofa' | 'unknown'", catch_unwind)]
pub fn file_kind(path: String) -> Result<&'static str> {
    Ok(match crate::host::kind_at(&path).about(&path)? {
        kind if kind.is_audio() => "audio",
        Kind::Npy => "npy",
        Kind::Archive | Kind::Pickle => "archive",
        Kind::Sofa => "sofa",
        _ => "unknown",
    })
}
