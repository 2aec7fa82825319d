//! Recording and playing.

use crate::convert::{ToJs, objects, plain};
use crate::failure::Result;
use crate::job::{Job, Promise};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use sound_card::Format;
use support::{About, Error};

objects! {
    to_js: SoundDevice = sound_card::Device => {
        pub name: String,
        pub id: Option<String>,
        pub is_input: bool,
        pub is_default: bool,
        pub channels: Option<u32>,
        pub sample_rate: Option<u32>,
    }
    to_js: Recorded = sound_card::Recorded => {
        /// Seconds that an overrun has lost just before the samples.
        pub lost: f64,
        pub samples: Float32Array,
    }
}

#[napi]
pub struct Recorder {
    inner: Option<sound_card::Recorder>,
    #[napi(readonly)]
    pub sample_rate: u32,
    #[napi(readonly)]
    pub channels: u32,
}

#[napi]
pub struct Player(Option<sound_card::Player>);

plain! {
    to_js: sound_card::Recorder => Recorder =
        |inner| Recorder { sample_rate: inner.format.sample_rate, channels: inner.format.channels.to_js(), inner: Some(inner) };
    to_js: sound_card::Player => Player = |inner| Player(Some(inner));
}

fn closed() -> Error {
    Error::Unusable("The sound card is closed".into())
}

#[napi(catch_unwind)]
pub fn sound_devices(job: &Job) -> Promise<Vec<SoundDevice>> {
    job.run(|_, _| sound_card::devices().about("The sound cards"))
}

/// A sound server gives the device's own rate and channels. 0 channels leaves those to any device.
#[napi(catch_unwind)]
pub fn open_recorder(job: &Job, device: String, sample_rate: u32, channels: u32) -> Promise<Recorder> {
    job.run(move |_, _| sound_card::Recorder::open(&device, Format { sample_rate, channels: channels as usize }))
}

#[napi(catch_unwind)]
pub fn open_player(job: &Job, device: String, sample_rate: u32, channels: u32) -> Promise<Player> {
    job.run(move |_, _| sound_card::Player::open(&device, Format { sample_rate, channels: channels as usize }))
}

#[napi]
impl Recorder {
    /// What has come since the last call, which may be nothing.
    #[napi(catch_unwind)]
    pub fn read(&mut self) -> Result<Recorded> {
        Ok(self.inner.as_mut().ok_or_else(closed)?.read()?.to_js())
    }

    #[napi]
    pub fn close(&mut self) {
        self.inner = None;
    }
}

#[napi]
impl Player {
    /// Gives the seconds that now wait to be played.
    #[napi(catch_unwind)]
    pub fn write(&self, samples: Float32Array, last: bool) -> Result<f64> {
        Ok(self.0.as_ref().ok_or_else(closed)?.write(&samples, last)?)
    }

    #[napi]
    pub fn close(&mut self) {
        self.0 = None;
    }
}
