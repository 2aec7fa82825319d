//! Directions over time, from a stream, with an id for each person.
//!
//! A [`Tracker`] takes any solver of `localize`. Push samples into it in chunks of any size, and it returns a [`Line`]
//! for each interval, with the [`Talker`]s in it. It has two stages, with a [`Step`] between them: [`Hearing`] gets the
//! solver's detections and a speaker embedding for each quarter of a second, and [`People`] follows and names the talkers.
//!
//! Detections are shared among talkers as in probabilistic data association (Bar-Shalom and Tse, 1975), and the stages
//! are those of ODAS (Grondin and Michaud, 2019). `docs/tracking.md` has the method.

mod afresh;
mod hearing;
mod mismatch;
mod other_sound;
mod people;
mod tracker;

pub use hearing::Hearing;
pub use people::{AZIMUTHS, Azimuths, Circle, DEGREES, People, STEP, Settings, Step, Talker};
pub use tracker::{Line, Tracker};
