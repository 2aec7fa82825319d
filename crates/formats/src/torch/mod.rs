//! PyTorch's `.pth`: a zip of one pickle and the tensors' storages.
//!
//! Nothing is ever run. `pickle` only records what the file asks for, and `objects` gives meaning to a fixed list of
//! such requests.

mod objects;
mod pickle;
mod write;

pub(crate) use objects::read_pth;
pub use write::write_pth;
