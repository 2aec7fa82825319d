//! A speech dictionary and its file.

use crate::frequencies::{FrequencyGrid, Hints, frequencies_of};
use crate::magnitudes::{Magnitudes, check_spectra};
use crate::stored::{Stored, matrix, of_matrix, of_vector};
use formats::{Source, Value};
use ndarray::Array2;
use std::sync::Arc;
use support::{About, Result, guarded, require, unusable};

pub(crate) const MOST_ATOMS: usize = 4096;

/// The NMF's `W`, also called a universal speech model. Only `from_bytes` names the input in its errors.
///
/// ```
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// let dictionary = engine::Dictionary::from_bytes(read("usm.npz")?)?;
/// assert_eq!((dictionary.atoms.dim(), dictionary.n_fft), ((257, 4), 512.0));
/// let saved = dictionary.to_stored(false)?.to_npz()?;
/// assert_eq!(engine::Dictionary::from_bytes(saved)?, dictionary);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Dictionary {
    /// Magnitudes, bins × atoms.
    pub atoms: Array2<f32>,
    /// Hertz, one for each row.
    pub freqs: Vec<f64>,
    pub sample_rate: f64,
    pub n_fft: f64,
    /// How it was learned.
    pub training_json: Option<String>,
}

impl Dictionary {
    /// From an `.npz` or a `.pth`.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Result<Self> {
        let read = || Self::from_stored(&Stored::read(&Source::of(bytes.into()))?, &Hints::default(), &mut Vec::new());
        guarded("The dictionary", || read().about("The dictionary"))
    }

    /// From ours, the Python toolkit's, or a bare array. What had to be guessed is added to `warnings`.
    pub fn from_stored(stored: &Stored, hints: &Hints, warnings: &mut Vec<String>) -> Result<Self> {
        let Some(array) = stored.bare.as_ref().or(stored.array("W")) else {
            return unusable(format!("is no dictionary: it holds no W (only {})", stored.contents()));
        };
        let (atoms, listed) = (matrix(array, "W")?, stored.numbers("freqs_W").or_else(|| stored.numbers("freqs")));
        let FrequencyGrid { freqs, sample_rate, n_fft } =
            frequencies_of(stored, listed, atoms.nrows(), hints, warnings)?;
        let training = stored.json("training").filter(|_| stored.described("training")["losses"].is_array());
        let dictionary = Self { atoms, freqs, sample_rate, n_fft, training_json: training.map(String::from) };
        dictionary.check().map(|()| dictionary)
    }

    /// Refuses one whose parts do not fit together, or that is past the limit.
    pub fn check(&self) -> Result<()> {
        check_spectra(&self.freqs, &self.atoms)?;
        let count = self.atoms.ncols();
        require(count <= MOST_ATOMS, format!("has {count} atoms, past the limit of {MOST_ATOMS}"))
    }

    /// `for_toolkit` adds the `config` that the Python toolkit expects in a `.pth`.
    pub fn to_stored(&self, for_toolkit: bool) -> Result<Stored> {
        self.check()?;
        let mut stored = Stored::default();
        stored.set("W", of_matrix(&self.atoms, self.atoms.shape()));
        stored.set("freqs", of_vector(&self.freqs));
        if for_toolkit {
            let values =
                [self.sample_rate, self.n_fft, self.freqs[0], self.freqs[self.freqs.len() - 1]].map(Value::Number);
            let keys = ["sample_rate", "n_fft", "freq_min", "freq_max"].map(String::from);
            stored.set("config", Value::Dict(keys.into_iter().zip(values).collect()));
        }
        stored.describe("kind", "\"dictionary\"")?;
        stored.describe_number("sampleRate", self.sample_rate)?;
        stored.describe_number("nFft", self.n_fft)?;
        self.training_json.iter().try_for_each(|json| stored.describe("training", json))?;
        Ok(stored)
    }

    /// The atoms with their frequencies, as the solvers take them.
    pub fn magnitudes(&self) -> Magnitudes {
        Magnitudes { freqs: self.freqs.clone(), values: self.atoms.clone() }
    }
}
