use crate::spectra::Spectra;

/// What is known of the filter that all of a calibration's responses share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colouring {
    /// Measured against the played signal.
    Known,
    /// Measured with no reference, so the played signal's own smooth spectrum is in it.
    Smooth,
    /// Divided by one direction or by the mean.
    Unknown,
}

/// A calibration.
#[derive(Clone)]
pub struct Device {
    pub angles: Vec<f32>,
    /// A row for each angle.
    pub responses: Spectra,
    pub colouring: Colouring,
}
