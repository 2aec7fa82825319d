//! The settings of an STFT and of the solvers.

use crate::convert::{Columns, Range, names, objects, plain};
use crate::input::AudioSource;
use engine::Count::{Exactly, UpTo};

names! { engine::Window { "hann" => Hann, "hamming" => Hamming, "blackman" => Blackman, "boxcar" => Boxcar } }
names! { engine::Signal { "speech" => Speech, "noise" => Noise, "any" => Any } }
names! { engine::Placement { "anywhere" => Anywhere, "calibratedSpot" => CalibratedSpot } }

objects! {
    to_rust: Transform = engine::Transform => {
        pub sample_rate: u32,
        pub n_fft: u32,
        pub hop_length: u32,
        pub win_length: u32,
        #[napi(ts_type = "'hann' | 'hamming' | 'blackman' | 'boxcar'")]
        pub window: String,
        pub band: Range,
    }
    to_rust: Penalties = engine::Penalties => {
        pub beta: f64,
        pub lambda_group: f64,
        pub gamma_sparse: f64,
        pub max_iter: u32,
        pub tolerance: f64,
        pub epsilon: f64,
        pub normalize_blocks: bool,
        pub transfer_epsilon: f64,
        pub reconstruction_epsilon: f64,
        pub gradient_clip_max: f64,
        pub extrapolate: bool,
        pub exact_update: bool,
    }
    to_rust: PenalizedOptions = engine::PenalizedOptions => {
        pub transform: Transform,
        pub penalties: Penalties,
    }
    to_rust: SolverOptions = engine::LocalizerOptions => {
        /// Of the calibration. Errors start with it.
        pub name: String,
        pub dictionary: Option<Columns>,
        pub band: Range,
        /// One column.
        pub weights: Option<Columns>,
        pub noise: Option<AudioSource>,
        /// Each is two azimuths.
        pub ignored: Vec<Vec<f64>>,
        pub penalized: Option<PenalizedOptions>,
    }
}

/// So many sources; or with `auto`, at most so many.
#[napi_derive::napi(object)]
pub struct Count {
    pub sources: u32,
    pub auto: bool,
}

plain! {
    to_rust: Vec<f64> => engine::Sector = |ends| match ends[..] {
        [from, to] => Ok(engine::Sector(from as f32, to as f32)),
        _ => support::unusable("has a sector that is not two azimuths"),
    };
    to_rust: Count => engine::Count = |Count { sources, auto }| sources.to_rust().map(if auto { UpTo } else { Exactly });
}
