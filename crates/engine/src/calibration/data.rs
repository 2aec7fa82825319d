//! What a calibration holds, and the device that the solvers get from it.

use crate::checks::{angles_of, by_direction, check_finite, singles};
use crate::magnitudes::{Magnitudes, spectra_of};
use device::{Array, Device, Direct, Geometry, Measured, Microphones, SharedResponse};
use dsp::Spectra;
use ndarray::Array2;
use support::{Result, require, unusable};

/// A measured device, as a `tf.npz` holds it. Only `from_bytes` names the input in its errors.
///
/// ```
/// use engine::{Band, Calibration};
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
///
/// let calibration = Calibration::from_bytes(read("tf.npz")?)?;
/// assert_eq!(calibration.angles, [0.0, 90.0, 180.0, 270.0]);
/// let saved = calibration.to_stored()?.to_npz()?;
/// assert_eq!(Calibration::from_bytes(saved)?, calibration);
/// assert_eq!(calibration.limited(Band { low: 1000.0, high: 4000.0 })?.freqs[0], 1000.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Calibration {
    /// The NMF's `H`: magnitudes, bins × directions. With several elevations, these are the lowest ring's.
    pub responses: Array2<f32>,
    /// Azimuths, one for each column.
    pub angles: Vec<f64>,
    /// Hertz, one for each row.
    pub freqs: Vec<f64>,
    pub sample_rate: f64,
    /// If it is not stated, it is judged from the responses.
    pub shared_response: Option<SharedResponse>,
    /// The responses as measured, where `responses` is a coarser or a processed view of them.
    pub measured: Option<Magnitudes>,
    pub rings: Option<Rings>,
    pub direct: Option<DirectResponses>,
    /// With several microphones. All of the above is then the first one's.
    pub array: Option<MicrophoneArray>,
    /// What was noticed while it was measured.
    pub report_json: Option<String>,
}

/// Every direction of a [`Calibration`] with several elevations, the lowest ring's first.
#[derive(Clone, Debug, PartialEq)]
pub struct Rings {
    /// Magnitudes, bins × directions.
    pub responses: Array2<f32>,
    pub freqs: Vec<f64>,
    pub angles: Vec<f64>,
    pub elevations: Vec<f64>,
}

/// The impulse responses of a [`Calibration`]'s body, with no room.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectResponses {
    /// Taps × directions, at 16 kHz.
    pub taps: Array2<f32>,
    /// They were cut out of a room's responses.
    pub from_room: bool,
    /// Of the magnitudes that they belong to. If a program has changed those, these are left aside.
    pub checksum: f64,
}

/// Several microphones, by their positions or by their responses. [`Calibration::from_geometry`] has an example.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MicrophoneArray {
    /// The channel of each microphone in a recording.
    pub channels: Vec<usize>,
    /// The number of channels that a recording must have, where that is known.
    pub of: Option<usize>,
    /// The channels that hold what the device's loudspeakers play. An [`Input`](crate::Input) is read without their echo.
    pub playback: Option<Vec<usize>>,
    /// Metres: x, y and z.
    pub positions: Option<Vec<[f64; 3]>>,
    pub responses: Option<ArrayResponses>,
}

/// The impulse responses of a [`MicrophoneArray`], with no room.
#[derive(Clone, Debug, PartialEq)]
pub struct ArrayResponses {
    /// Taps × (directions × microphones), at 16 kHz.
    pub taps: Array2<f32>,
    /// They were cut out of a room's responses.
    pub from_room: bool,
    /// There was no reference, so they show only how the microphones differ.
    pub relative: bool,
}

impl MicrophoneArray {
    /// The checked positions.
    pub fn geometry(&self) -> Result<Geometry> {
        let position = |position: &[f64; 3]| singles(position).ok()?.try_into().ok();
        match self.positions.iter().flatten().map(position).collect::<Option<Vec<[f32; 3]>>>() {
            Some(positions) => Geometry::new(&positions),
            None => unusable("has a microphone whose position is not three numbers of metres"),
        }
    }

    fn prepared(&self, directions: usize) -> Result<Array> {
        let microphones = match &self.responses {
            Some(ArrayResponses { taps, from_room, relative }) if self.positions.is_none() => {
                device::check_microphones(self.channels.len())?;
                let taps = by_direction(taps, self.channels.len())?;
                let found = taps.dim().0;
                require(found == directions, format!("has {directions} directions, but its array has {found}"))?;
                Microphones::Measured(Measured { taps, from_room: *from_room, relative: *relative })
            }
            _ => Microphones::Geometry(self.geometry()?),
        };
        Ok(Array { microphones, channels: self.channels.clone() })
    }
}

impl DirectResponses {
    fn prepared(&self, directions: usize) -> Result<Direct> {
        check_finite(&self.taps)?;
        let found = self.taps.ncols();
        require(found == directions, format!("has {directions} directions, but {found} direct responses"))?;
        require(self.taps.iter().any(|&tap| tap != 0.0), "has direct responses of only zeros")?;
        Ok(Direct { taps: kernels::transposed(&self.taps), from_room: self.from_room })
    }
}

impl Calibration {
    /// Each magnitude times its index, summed. Stored files hold it, so it must not change.
    pub(super) fn checksum(&self) -> f64 {
        let magnitudes = self.measured.as_ref().map_or(&self.responses, |measured| &measured.values);
        magnitudes.iter().enumerate().map(|(index, &value)| f64::from(value) * index as f64).sum()
    }

    /// `direct`, unless a program has put other magnitudes beside it.
    pub(super) fn valid_direct(&self) -> Option<&DirectResponses> {
        self.direct.as_ref().filter(|direct| direct.checksum == self.checksum())
    }

    fn magnitudes_alone(&self, angles: &[f64], responses: Spectra) -> Result<Device> {
        let shared_response = self.shared_response.unwrap_or_else(|| match device::analysis::is_relative(&responses) {
            true => SharedResponse::Unknown,
            false => SharedResponse::Smooth,
        });
        let angles = angles_of(angles, responses.magnitudes.nrows())?;
        Ok(Device { angles, elevations: Vec::new(), responses, shared_response, direct: None, array: None })
    }

    /// For the penalized solver: `responses` as they stand, with one microphone and one ring.
    pub(crate) fn plain_device(&self) -> Result<Device> {
        self.magnitudes_alone(&self.angles, spectra_of(&self.freqs, &self.responses)?)
    }

    /// For the search: all that was measured.
    pub(crate) fn device(&self) -> Result<Device> {
        let mut device = match (&self.rings, &self.measured) {
            (Some(rings), _) => Device {
                elevations: singles(&rings.elevations)?,
                ..self.magnitudes_alone(&rings.angles, spectra_of(&rings.freqs, &rings.responses)?)?
            },
            (None, Some(measured)) => self.magnitudes_alone(&self.angles, measured.spectra()?)?,
            (None, None) => self.plain_device()?,
        };
        device.direct = self.valid_direct().map(|direct| direct.prepared(device.angles.len())).transpose()?;
        device.array = self.array.as_ref().map(|array| array.prepared(device.angles.len())).transpose()?;
        Ok(device)
    }
}
