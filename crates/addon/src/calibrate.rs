//! Measuring a device.

use crate::calibration::{ArrayResponses, Calibration, Direction};
use crate::convert::{Matrix, ToRust, names, objects};
use crate::failure::Result;
use crate::input::{AudioSource, Reading};
use crate::job::{Job, Promise};
use calibrate::Spoiled;
use engine::Played;
use napi_derive::napi;

names! { Played { "noise" => Noise, "speech" => Speech, "impulse" => Impulse } }
names! { Spoiled { "EndsEarly" => EndsEarly, "StartsLate" => StartsLate, "Dropout" => Dropout, "Slip" => Slip, "Click" => Click } }

objects! {
    to_rust: Takes = engine::Takes => {
        pub direction: Direction,
        pub recordings: Vec<AudioSource>,
        /// None, or one for each recording.
        pub references: Vec<AudioSource>,
        /// The recordings are the responses of a step of one take.
        pub from_one_take: bool,
    }
    to_js: TakeReport = engine::TakeReport => {
        pub reading: Reading,
        pub reference_reading: Option<Reading>,
        pub seconds: f64,
        pub snr: Option<f64>,
        pub unrelated: bool,
        #[napi(ts_type = "'EndsEarly' | 'StartsLate' | 'Dropout' | 'Slip' | 'Click'")]
        pub spoiled: Option<String>,
        /// Parts in a million.
        pub drift: Option<f64>,
        /// In dB.
        pub level: f64,
        /// Equal for copies of one recording.
        pub fingerprint: String,
    }
    to_js & to_rust: Room = engine::Room => {
        /// Seconds.
        pub first_reflection: Option<f64>,
        /// In dB.
        pub direct_to_reverb: f64,
        pub rt60: f64,
    }
    to_js: Measurement = engine::Measurement => {
        pub calibration: Calibration,
        pub room: Option<Room>,
        /// Whether there is a room at all, which magnitudes alone can show.
        pub in_room: bool,
        #[napi(ts_type = "'noise' | 'speech' | 'impulse'")]
        pub played: String,
        pub takes: Vec<Vec<TakeReport>>,
    }
}

#[napi]
pub struct Calibrator(engine::Calibrator);

#[napi]
impl Calibrator {
    /// Errors about the takes as a whole start with `name`.
    #[napi(constructor, catch_unwind)]
    pub fn new(job: &Job, name: String, sample_rate: u32) -> Result<Self> {
        Ok(Self(engine::Calibrator::new(&name, &job.models, sample_rate)?))
    }

    /// Without `played`, it finds out what was.
    #[napi(catch_unwind)]
    pub fn measure(&self, job: &Job, takes: Vec<Takes>, played: Option<String>) -> Result<Promise<Measurement>> {
        let (calibrator, takes, played): (_, Vec<_>, _) = (self.0.clone(), takes.to_rust()?, played.to_rust()?);
        Ok(job.run(move |_, progress| calibrator.measure(&takes, played, progress)))
    }

    /// From impulse responses: `taps` is taps × directions, at `rate`.
    #[napi(catch_unwind)]
    pub fn measure_taps(&self, job: &Job, at: Vec<Direction>, taps: Matrix, rate: u32) -> Result<Promise<Measurement>> {
        let (calibrator, at, taps): (_, Vec<_>, _) = (self.0.clone(), at.to_rust()?, taps.to_rust()?);
        Ok(job.run(move |_, progress| calibrator.measure_impulse_responses(&at, &taps, rate, progress)))
    }

    /// Each recording must be asked for the same microphones.
    #[napi(catch_unwind)]
    pub fn measure_array(&self, job: &Job, takes: Vec<Takes>, played: String) -> Result<Promise<ArrayResponses>> {
        let (calibrator, takes, played): (_, Vec<_>, _) = (self.0.clone(), takes.to_rust()?, played.to_rust()?);
        Ok(job.run(move |_, progress| calibrator.measure_array(&takes, played, progress)))
    }
}
