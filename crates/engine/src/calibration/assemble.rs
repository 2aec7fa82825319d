//! A calibration from what was measured, from a geometry, or from another one.

use super::check::millidegrees;
use super::data::{Calibration, DirectResponses, MicrophoneArray, Rings};
use crate::checks::{check_rate, singles};
use crate::magnitudes::Magnitudes;
use device::SharedResponse;
use dsp::Band;
use indexmap::IndexMap;
use ndarray::{Array2, ArrayRef2};
use support::{About, Result, require};

/// Rows of the flat response that stands for bare microphones.
const FLAT_BINS: usize = 257;

/// Where a sound comes from, in degrees. [`Calibrator`](crate::Calibrator) has an example.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Direction {
    /// The azimuth.
    pub angle: f64,
    /// For all directions of a calibration, or for none.
    pub elevation: Option<f64>,
}

/// To the nearest decimal. An exact tie goes away from zero.
pub(super) fn to_decimals(value: f64, decimals: u8) -> f64 {
    let scale = f64::from(10u32.pow(decimals.into()));
    let is_exact = value.mul_add(scale, -(value * scale)) == 0.0;
    let printed = || format!("{value:.0$}", usize::from(decimals)).parse().unwrap_or(value);
    if is_exact { (value * scale).round() / scale + 0.0 } else { printed() + 0.0 }
}

/// The indices of each ring's directions, the lowest ring first. Of an azimuth that a ring has twice, the last counts.
pub(crate) fn column_order(directions: &[Direction]) -> Result<Vec<Vec<usize>>> {
    let elevations: Vec<f64> = directions.iter().map(|direction| direction.elevation.unwrap_or(0.0)).collect();
    let distinct = |ring: Vec<usize>| {
        let by_azimuth = ring.into_iter().map(|index| (millidegrees(directions[index].angle), index));
        by_azimuth.collect::<IndexMap<_, _>>().into_values().collect()
    };
    Ok(device::rings(&singles(&elevations)?).into_iter().map(distinct).collect())
}

pub(crate) fn select_columns(matrix: &ArrayRef2<f32>, columns: &[usize]) -> Array2<f32> {
    Array2::from_shape_fn((matrix.nrows(), columns.len()), |(row, column)| matrix[(row, columns[column])])
}

impl Calibration {
    /// Of bare microphones, whose `positions` are all that is needed. The angles run counter-clockwise from +x, all round
    /// or along one side of a line.
    ///
    /// ```
    /// use engine::{Calibration, MicrophoneArray};
    ///
    /// let positions = Some(vec![[0.03, 0.0, 0.0], [0.0, 0.03, 0.0], [-0.03, 0.0, 0.0]]);
    /// let array = MicrophoneArray { channels: vec![0, 1, 2], positions, ..Default::default() };
    /// assert!(!array.geometry()?.is_line());
    /// assert_eq!(Calibration::from_geometry(array, 16_000)?.angles.len(), 72);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_geometry(array: MicrophoneArray, sample_rate: u32) -> Result<Self> {
        let angles: Vec<f64> =
            array.geometry()?.angles().into_iter().map(|angle| to_decimals(angle.into(), 1)).collect();
        let sample_rate = f64::from(check_rate(sample_rate)?);
        let calibration = Self {
            responses: Array2::ones((FLAT_BINS, angles.len())),
            angles,
            freqs: (0..FLAT_BINS).map(|bin| bin as f64 * sample_rate / 2.0 / (FLAT_BINS - 1) as f64).collect(),
            sample_rate,
            shared_response: Some(SharedResponse::Known),
            array: Some(array),
            ..Self::default()
        };
        calibration.check().map(|()| calibration)
    }

    /// `measured` has a row for each of the `directions`. Errors are whole sentences, and `name` is that of the takes.
    pub(crate) fn of_responses(
        name: &str,
        directions: &[Direction],
        measured: &calibrate::Responses,
        shared_response: SharedResponse,
        sample_rate: u32,
    ) -> Result<Self> {
        let (order, whole) = (column_order(directions).about(name)?, Magnitudes::of(&measured.whole));
        let (lowest, all) = (&order[0], order.concat());
        let elevation = |index: usize| directions[index].elevation.unwrap_or(0.0);
        require(
            lowest.len() > 1,
            format!("{name} has only one angle at its lowest elevation, {}°", elevation(lowest[0])),
        )?;
        let angles = |indices: &[usize]| indices.iter().map(|&index| directions[index].angle).collect();
        let mut calibration = Self {
            responses: select_columns(&whole.values, lowest),
            angles: angles(lowest),
            freqs: whole.freqs.clone(),
            sample_rate: sample_rate.into(),
            shared_response: Some(shared_response),
            rings: (order.len() > 1).then(|| Rings {
                responses: select_columns(&whole.values, &all),
                freqs: whole.freqs,
                angles: angles(&all),
                elevations: all.iter().copied().map(elevation).collect(),
            }),
            ..Self::default()
        };
        calibration.direct = measured.direct.as_ref().map(|direct| DirectResponses {
            taps: select_columns(&direct.taps.t(), &all),
            from_room: direct.from_room,
            checksum: calibration.checksum(),
        });
        calibration.check().about("The calibration").map(|()| calibration)
    }

    /// With only the frequencies within `band`.
    pub fn limited(mut self, band: Band) -> Result<Self> {
        let cut = |freqs: &mut Vec<f64>, values: &mut Array2<f32>| -> Result<()> {
            let whole = Magnitudes { freqs: std::mem::take(freqs), values: std::mem::take(values) };
            Magnitudes { freqs: *freqs, values: *values } = whole.limited(band)?;
            Ok(())
        };
        let is_direct_valid = self.valid_direct().is_some();
        cut(&mut self.freqs, &mut self.responses)?;
        self.measured.iter_mut().try_for_each(|measured| cut(&mut measured.freqs, &mut measured.values))?;
        self.rings.iter_mut().try_for_each(|rings| cut(&mut rings.freqs, &mut rings.responses))?;
        let checksum = self.checksum();
        self.direct.iter_mut().filter(|_| is_direct_valid).for_each(|direct| direct.checksum = checksum);
        Ok(self)
    }
}
