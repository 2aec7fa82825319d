//! What differs between Node and a browser: threads, files, and the relay to a GPU.

#[cfg(target_family = "wasm")]
mod browser;
#[cfg(not(target_family = "wasm"))]
mod node;
#[cfg(not(target_family = "wasm"))]
mod relay;

#[cfg(target_family = "wasm")]
pub use browser::*;
#[cfg(not(target_family = "wasm"))]
pub use {node::*, relay::*};

/// Work that starts when it is handed to JavaScript. napi takes the TypeScript type from this name.
pub struct Promise<T> {
    pub pool: Pool,
    pub work: Box<dyn FnOnce() -> support::Result<T> + Send>,
}
