//! Node bindings: convert, call, map errors. Every size that JavaScript gives is checked here, before it is used.
#![allow(dead_code, reason = "JavaScript is the caller, which the compiler cannot see in a lint build")]

mod analysis;
mod arrays;
mod audio_files;
#[cfg(feature = "bench")]
mod bench;
mod calibrate;
mod dictionary;
mod enhancer;
mod extender;
mod factors;
mod input;
mod job;
mod localizer;
mod microphones;
mod networks;
mod one_take;
mod quality;
mod relay;
mod score;
mod settings;
mod simulate;
mod stored;
mod streams;

/// The system's allocator hands each clip's megabytes back to the kernel, and faulting them in again took a seventh of the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
