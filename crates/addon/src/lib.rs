//! The Node bindings of `engine`: each function converts its arguments, calls the engine, and converts the result or the
//! error. `ts/core/native.ts` loads it, and `index.d.ts` is generated from it. It alone knows of paths and thread pools.
#![allow(dead_code, reason = "JavaScript is the caller, which the compiler cannot see in a lint build")]

mod analysis;
mod audio_files;
#[cfg(feature = "bench")]
mod bench;
mod calibrate;
mod calibration;
mod convert;
mod denoiser;
mod diarizer;
mod dictionary;
mod failure;
mod input;
mod job;
mod localizer;
mod meters;
mod one_take;
mod relay;
mod settings;
mod simulate;
mod stored;
mod tracker;

/// The system's allocator hands each clip's megabytes back to the kernel, and faulting them in again took a seventh of the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
