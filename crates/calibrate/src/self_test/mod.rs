//! The self-test: simulated talkers are localized with the new calibration, to tell the user what accuracy to expect.

mod array;
mod one_microphone;
mod talkers;

pub use array::{Rehearsal, rehearse};
pub use one_microphone::{Assessment, assess};
