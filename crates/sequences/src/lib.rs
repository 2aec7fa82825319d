//! Labels each frame of a sequence of features, or maps it to numbers, as CURRENNT does (Weninger, Bergmann and
//! Schuller, 2015).
//!
//! A [`DataSet`] is one of its NetCDF files. A [`Design`] holds a network's layers, its [`Objective`] and the
//! standardization of its data, and a [`Model`] adds the weights. An error continues a sentence that starts with the
//! file's name.

mod data_set;
mod design;
mod model;
mod objective;

pub use data_set::{DataSet, Scale, Sequence};
pub use design::Design;
pub use model::{Model, Predictions, check_length};
pub use objective::Objective;
