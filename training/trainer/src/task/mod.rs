//! For each task, the features of one clip and the loss on the network's output.

pub mod denoise;
pub(crate) mod extend;
mod pitch;
pub(crate) mod quality;
pub mod ratings;
pub mod separate;
mod transform;

#[derive(Default)]
pub struct Evaluated {
    pub loss: f32,
    /// With respect to the outputs, and to the tables' warps if the clip was rated.
    pub gradients: Vec<f32>,
    pub warp_gradients: Vec<f32>,
    /// The gain in SI-SDR in dB, or the per cent of frames whose class is right.
    pub measure: Option<f64>,
}

/// Huber's loss (1964) and its derivative: half the square of a small error, and the size of a large one, so that no
/// odd label leads.
fn huber(error: f32, bend: f32) -> (f32, f32) {
    let gradient = (error / bend).clamp(-1.0, 1.0);
    (gradient * (error - gradient * bend / 2.0), gradient)
}
