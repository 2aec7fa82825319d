//! The JavaScript bindings of `engine`: each function converts its arguments, calls the engine, and converts the result or the
//! error. `ts/core/native.ts` loads it, and `index.d.ts` is generated from it. It alone knows of paths and thread pools.
//!
//! For WebAssembly, the crates `web` and `web_derive` stand in for napi.
#![allow(dead_code, reason = "JavaScript is the caller, which the compiler cannot see in a lint build")]

#[cfg(target_family = "wasm")]
extern crate web as napi;
#[cfg(target_family = "wasm")]
extern crate web_derive as napi_derive;

mod analysis;
mod audio_files;
#[cfg(feature = "bench")]
mod bench;
mod calibrate;
mod calibration;
mod convert;
mod denoiser;
mod diarizer;
#[cfg(not(target_family = "wasm"))]
mod dictionary;
mod failure;
mod host;
mod input;
mod job;
mod localizer;
#[cfg(not(target_family = "wasm"))]
mod meters;
mod one_take;
#[cfg(not(target_family = "wasm"))]
mod sequences;
mod settings;
mod simulate;
#[cfg(not(target_family = "wasm"))]
mod sound_card;
mod stored;
mod tracker;
