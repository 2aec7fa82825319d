//! Impulse responses from SOFA files (AES69), which are HDF5.

use crate::error::{Error, Result, damaged, refuse};
use crate::limits::{SAMPLE_RATES, UNPACKED_BYTES};
use crate::source::{Source, read_exactly};
use hdf5_reader::{Dataset, Hdf5File, OpenOptions};

/// Degrees of elevation that still count as the horizontal plane.
const LEVEL: f64 = 0.1;

pub struct HorizontalPlane {
    pub sample_rate: u32,
    pub receivers: usize,
    pub taps: usize,
    /// Azimuths in degrees, as the file gives them.
    pub angles: Vec<f64>,
    /// Directions × taps.
    pub responses: Vec<f32>,
}

fn numbers(dataset: &Dataset) -> Result<Vec<f64>> {
    let doubles = dataset.read_array::<f64>().map(|array| array.into_iter().collect());
    doubles
        .or_else(|_| dataset.read_array::<f32>().map(|array| array.into_iter().map(f64::from).collect()))
        .map_err(damaged)
}

/// Where a file has several distances, each azimuth comes from the farthest.
pub fn read_horizontal_plane(source: &Source, receiver: usize) -> Result<HorizontalPlane> {
    if source.length() > 2 * UNPACKED_BYTES {
        return refuse(format!("is larger than the limit of {} MB for SOFA", UNPACKED_BYTES >> 19));
    }
    let options = OpenOptions::default()
        .with_max_read_bytes(UNPACKED_BYTES as usize)
        .with_max_chunk_bytes(UNPACKED_BYTES as usize);
    let bytes = read_exactly(&mut source.open()?, source.length())?;
    let file = Hdf5File::from_vec_with_options(bytes, options)
        .map_err(|error| Error::Refused(format!("is cut off or damaged ({error})")))?;
    let dataset = |name: &str| {
        file.dataset(name).map_err(|error| {
            Error::Refused(format!("is not a whole SOFA file of impulse responses: {name} cannot be read ({error})"))
        })
    };
    let (responses, positions) = (dataset("Data.IR")?, dataset("SourcePosition")?);
    let &[count, receivers, taps @ (1..)] = responses.shape() else {
        return refuse("has a Data.IR that is not measurements × receivers × taps");
    };
    let (receivers, taps) = (receivers as usize, taps as usize);
    if receiver >= receivers {
        return refuse(format!("has {receivers} receiver(s), so there is no number {}", receiver + 1));
    }
    if positions.shape() != [count, 3] {
        return refuse("does not give a SourcePosition for each measurement");
    }
    let sample_rate = numbers(&dataset("Data.SamplingRate")?)?.first().map_or(0, |rate| rate.round() as u32);
    if !SAMPLE_RATES.contains(&sample_rate) {
        return refuse(format!("claims a sample rate of {sample_rate} Hz"));
    }
    let cartesian = positions
        .attribute("Type")
        .and_then(|kind| kind.read_string())
        .is_ok_and(|kind| kind.to_lowercase().starts_with("cartesian"));
    let chosen = level_directions(&numbers(&positions)?, cartesian);
    let samples = numbers(&responses)?;
    let response =
        |&(index, _): &(usize, f64)| samples[(index * receivers + receiver) * taps..][..taps].iter().map(|&x| x as f32);
    Ok(HorizontalPlane {
        sample_rate,
        receivers,
        taps,
        responses: chosen.iter().flat_map(response).collect(),
        angles: chosen.iter().map(|&(_, angle)| angle).collect(),
    })
}

/// The index and azimuth of each distinct direction in the horizontal plane.
fn level_directions(positions: &[f64], cartesian: bool) -> Vec<(usize, f64)> {
    let spherical = |&[a, b, c]: &[f64; 3]| {
        if cartesian {
            [b.atan2(a).to_degrees().rem_euclid(360.0), c.atan2(a.hypot(b)).to_degrees(), a.hypot(b).hypot(c)]
        } else {
            [a, b, c]
        }
    };
    let mut level: Vec<_> = positions
        .as_chunks()
        .0
        .iter()
        .map(spherical)
        .enumerate()
        .filter(|(_, [azimuth, elevation, _])| azimuth.is_finite() && elevation.abs() < LEVEL)
        .collect();
    let place = |azimuth: f64| ((azimuth * 1e3).round() as i64).rem_euclid(360_000);
    level.sort_by(|(_, a), (_, b)| place(a[0]).cmp(&place(b[0])).then(b[2].total_cmp(&a[2])));
    level.dedup_by_key(|(_, position)| place(position[0]));
    level.into_iter().map(|(index, position)| (index, (position[0] * 1e3).round() / 1e3)).collect()
}
