//! Audio from a path, from a file's bytes or from samples.

use crate::convert::{ToRust, objects, plain};
use engine::{Cause, Input, Wanted};
use napi::bindgen_prelude::{Float32Array, Uint8Array};
use napi_derive::napi;

#[napi(object)]
pub struct AudioSource {
    /// The path, unless there are `samples`, `bytes` or `files`. Errors start with it.
    pub name: String,
    pub samples: Option<Float32Array>,
    /// Of a file.
    pub bytes: Option<Uint8Array>,
    /// The path of a mono file for each channel.
    pub files: Option<Vec<String>>,
    /// Channels that are interleaved in `samples`, if there are several.
    pub interleaved: Option<u32>,
    /// Of `samples`, or of a `.npy` file.
    pub sample_rate: u32,
    pub channel: Option<u32>,
    /// Instead of `channel`.
    pub several: Option<Several>,
    /// A take may be mono whatever `channel` says, and a reference gives the channel that holds its signal.
    #[napi(ts_type = "'take' | 'reference'")]
    pub role: Option<String>,
}

#[napi(object)]
pub struct Several {
    /// Without a list, all.
    pub channels: Option<Vec<u32>>,
    /// The number of channels that a recording must have.
    pub of: Option<u32>,
    /// The channels whose echo is cancelled.
    pub playback: Option<Vec<u32>>,
    /// They are no array, and one will do.
    pub each: Option<bool>,
}

pub fn wanted(channel: Option<u32>, several: Option<Several>) -> support::Result<Wanted> {
    Ok(match several {
        Some(Several { channels: Some(channels), of, playback, .. }) if !channels.is_empty() => Wanted::Microphones {
            channels: channels.to_rust()?,
            playback: playback.unwrap_or_default().to_rust()?,
            of: of.to_rust()?,
        },
        Some(Several { each: Some(true), .. }) => Wanted::Each,
        Some(_) => Wanted::All,
        None => channel.to_rust()?.map_or(Wanted::Any, Wanted::One),
    })
}

impl ToRust<Input> for AudioSource {
    fn to_rust(self) -> support::Result<Input> {
        let (path, interleaved) = (self.name.clone(), self.interleaved.unwrap_or(1) as usize);
        // Bare samples are one channel already, whichever is asked of the files beside them.
        let channel = self.channel.filter(|_| self.samples.is_none() || interleaved > 1);
        let wanted = match self.role.as_deref() {
            Some("take") => wanted(channel, self.several)?.of_take(),
            Some("reference") => wanted(channel, self.several)?.of_reference(),
            _ => wanted(channel, self.several)?,
        };
        let file = |path: String| Input::from_source(move || crate::host::open(&path));
        let part = |path: String| file(path.clone()).named(path).at_rate(self.sample_rate);
        let input = match (self.samples, self.bytes, self.files) {
            (Some(samples), ..) => Input::from_samples(&samples[..], interleaved, self.sample_rate),
            (_, Some(bytes), _) => Input::from_bytes(&bytes[..]),
            (.., Some(paths)) => Input::from_channels(paths.into_iter().map(part).collect()),
            _ => file(path),
        };
        Ok(input.named(self.name).at_rate(self.sample_rate).with_channels(wanted))
    }
}

#[napi(object)]
pub struct Fault {
    pub channel: u32,
    #[napi(ts_type = "'dead' | 'noisy' | 'copy' | 'inverted'")]
    pub cause: String,
    pub copy_of: Option<u32>,
}

plain! {
    to_js: engine::Fault => Fault = |engine::Fault { channel, cause }| {
        let (cause, copy_of) = match cause {
            Cause::Dead => ("dead", None),
            Cause::Noisy => ("noisy", None),
            Cause::CopyOf(other) => ("copy", Some(other)),
            Cause::Inverted => ("inverted", None),
        };
        Fault { channel: channel.to_js(), cause: cause.into(), copy_of: copy_of.to_js() }
    };
}

objects! {
    /// By which the driver has moved the microphones' channels.
    to_js: Rotation = engine::Rotation => {
        pub slots: u32,
        pub is_undone: bool,
    }
    /// What was noticed while reading.
    #[derive(Default)]
    to_js: Reading = engine::Notes => {
        pub guessed_channel: Option<u32>,
        pub cut_off: bool,
        pub holes: bool,
        /// The number that the file has.
        pub channels: u32,
        /// A share of the samples.
        pub clipped: f64,
        pub rotation: Option<Rotation>,
        /// Kilobits a second for each channel, where a codec with so few may have lost the phase between those in use.
        pub low_bit_rate: Option<f64>,
        /// The bytes that a frame of a raw stream seems to have, if those are not the stated ones.
        pub frame_bytes: Option<u32>,
    }
}
