//! The Rust API of nmf-sound-localizer: direction of arrival (DOA) from one microphone in a body or from an array,
//! tracking, separation and denoising.
//!
//! It takes bytes and samples. It opens no file, prints nothing and keeps no state outside the values that it returns,
//! so the same code serves Node, a native program and WebAssembly. Work runs on the caller's rayon pool.
//!
//! ```
//! use engine::{Calibration, Count, Input, Localizer, Models, Progress, Signal};
//! # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
//!
//! let models = Models::new(|file| std::fs::read(format!("../../models/{file}")));
//! let calibration = Calibration::from_bytes(read("tf.npz")?)?;
//! let localizer = Localizer::new(&calibration, &models, Default::default())?;
//! let talk = Input::from_bytes(read("talker-at-180.wav")?);
//! let (answer, _) = localizer.localize(&talk, Count::Exactly(1), Signal::Speech, &Progress::default())?;
//! assert_eq!(answer.sources[0].angle, 180.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | give it audio and the shipped networks | [`Input`], [`Models`] |
//! | measure, load or save a device | [`Calibrator`], [`Calibration`] |
//! | find directions in a clip, or in a stream | [`Localizer`], [`Tracker`] |
//! | tell who spoke when, and give each a track | [`Diarizer`], [`PeopleSeparator`], [`LiveSeparator`] |
//! | separate, clean and extend speech | [`Separator`], [`BlindSeparator`], [`Dereverberator`], [`Denoiser`], [`ArrayDenoiser`], [`Extender`] |
//! | rate it | [`QualityMeter`], [`score`] |
//! | make data | [`SceneRenderer`], [`Dictionary`], [`training_set`] |
//!
//! Angles are in degrees, frequencies in hertz and times in seconds. Blocks of several channels are interleaved.
//! An [`Error`] is a sentence that names the input, except where a type says that it only continues one.
//!
//! The features `codecs` and `sofa` add compressed audio and SOFA files. The model is that of El Badawy and Dokmanić,
//! "Direction of Arrival with One Microphone, a few LEGOs, and Non-Negative Matrix Factorization", 2018; each crate
//! below this one cites the sources of its methods.

mod atoms;
mod calibration;
mod calibrator;
mod checks;
mod denoiser;
mod dereverberator;
mod diarizer;
mod extender;
mod frequencies;
mod input;
mod learning;
mod localizer;
mod magnitudes;
mod models;
mod one_take;
mod people;
mod quality;
mod responses;
mod scenes;
mod scoring;
mod separator;
mod settings;
mod splitters;
mod stored;
mod tracker;

pub use atoms::Dictionary;
pub use calibration::{ArrayResponses, Calibration, DirectResponses, Direction, MicrophoneArray, Rings};
pub use calibrator::{Calibrator, Measurement, TakeReport, Takes};
pub use checks::{check_block, check_rate};
pub use denoiser::{ArrayDenoiser, BeamOptions, Denoiser, DenoiserOptions, dry_mix};
pub use dereverberator::Dereverberator;
pub use diarizer::{Diarizer, DiarizerOptions};
pub use extender::Extender;
pub use frequencies::Hints;
pub use input::{AudioFacts, Blocks, ChannelSurvey, Delay, Input};
pub use learning::{Learned, Learning, Rebuilt, TrainingSet, learn_atoms, reconstruct, training_set};
pub use localizer::{FactorInput, Factors, Localizer, LocalizerOptions};
pub use magnitudes::Magnitudes;
pub use models::{Models, Network};
pub use one_take::{FoundSteps, find_steps, read_plan};
pub use people::{LiveSeparator, PeopleSeparator, Separated, Stretch, Voice};
pub use quality::{QualityMeter, QualityUpdate};
pub use responses::ImpulseResponses;
pub use scenes::{ScenePlan, SceneRenderer, SceneTalker};
pub use scoring::{Scores, score};
pub use separator::{BlindSeparator, Separator};
pub use settings::{PenalizedOptions, Penalties, Transform};
pub use stored::Stored;
pub use tracker::{Tracked, Tracker, TrackerOptions, grid, hearing};

// The types of the crates below that the signatures above name.
pub use calibrate::one_take::Plan;
pub use calibrate::{Played, Room};
pub use device::SharedResponse;
pub use diarize::{Diarization, Position, Speaker, Turn, Warnings};
pub use dsp::{Audio, Band, Cause, Fault, Window};
pub use enhance::Beam;
pub use formats::audio::{Notes, Rotation, Wanted};
pub use localize::{Answer, Count, Placement, Sector, Signal, Source};
pub use support::{Error, Progress, Result};
pub use track::{Line, Talker};
