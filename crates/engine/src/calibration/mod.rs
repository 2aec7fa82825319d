//! A calibration: what it holds, its checks, its file, and how it is put together.

mod assemble;
mod check;
mod data;
mod file;

pub use assemble::Direction;
pub(crate) use assemble::{column_order, select_columns};
pub use data::{ArrayResponses, Calibration, DirectResponses, MicrophoneArray, Rings};
