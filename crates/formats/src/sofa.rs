//! Impulse responses from SOFA files (AES69), which are HDF5.

use crate::error::{Error, Result, damaged, refuse};
use crate::limits::{SAMPLE_RATES, STORED_NUMBERS, UNPACKED_BYTES};
use crate::source::{Source, read_exactly};
use hdf5_reader::{Dataset, Hdf5File, OpenOptions};

/// Degrees by which an elevation may lie outside the range asked for.
const LEVEL: f64 = 0.1;
/// Seconds.
const LONGEST_DELAY: f64 = 0.5;

pub struct Directions {
    pub sample_rate: u32,
    pub receivers: usize,
    pub taps: usize,
    /// Azimuths in degrees, as the file gives them.
    pub angles: Vec<f64>,
    pub elevations: Vec<f64>,
    /// The lowest and the highest elevation in the whole file.
    pub span: (f64, f64),
    /// Directions × the receivers that were asked for × taps.
    pub responses: Vec<f32>,
}

fn numbers(dataset: &Dataset) -> Result<Vec<f64>> {
    let doubles = dataset.read_array::<f64>().map(|array| array.into_iter().collect());
    doubles
        .or_else(|_| dataset.read_array::<f32>().map(|array| array.into_iter().map(f64::from).collect()))
        .map_err(damaged)
}

/// Those within a range of elevations. Where a file has several distances, each direction comes from the farthest.
/// With no `receiver`, all are read, and each is moved by its `Data.Delay`.
pub fn read_directions(source: &Source, receiver: Option<usize>, elevations: (f64, f64)) -> Result<Directions> {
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
    if let Some(receiver) = receiver.filter(|&receiver| receiver >= receivers) {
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
    let places = spherical(&numbers(&positions)?, cartesian);
    let chosen = distinct_directions(&places, elevations);
    let samples = numbers(&responses)?;
    let delays = receiver.is_none().then(|| numbers(&dataset("Data.Delay").ok()?).ok()).flatten().unwrap_or_default();
    if !delays.iter().all(|delay| (0.0..=LONGEST_DELAY * f64::from(sample_rate)).contains(delay)) {
        return refuse(format!("has a Data.Delay that is not from 0 to {LONGEST_DELAY} s"));
    }
    let (longest, mut responses) = (delays.iter().copied().fold(0.0, f64::max).round() as usize, Vec::new());
    if chosen.len() * receivers * longest > STORED_NUMBERS {
        return refuse("has delays that make its responses too long");
    }
    for &(index, _) in &chosen {
        for row in receiver.map_or(0..receivers, |own| own..own + 1).map(|own| index * receivers + own) {
            let delay = delays.get(row % delays.len().max(1)).map_or(0, |delay| delay.round() as usize);
            responses.resize(responses.len() + delay, 0.0);
            responses.extend(samples[row * taps..][..taps].iter().map(|&x| x as f32));
            responses.resize(responses.len() + longest - delay, 0.0);
        }
    }
    Ok(Directions {
        sample_rate,
        receivers,
        taps: taps + longest,
        responses,
        angles: chosen.iter().map(|&(_, [azimuth, _])| azimuth).collect(),
        elevations: chosen.iter().map(|&(_, [_, elevation])| elevation).collect(),
        span: places.iter().fold((90.0, -90.0), |(low, high), place| (place[1].min(low), place[1].max(high))),
    })
}

/// Azimuth, elevation and distance. Some files count elevations on over the top, to 180° and beyond.
fn spherical(positions: &[f64], cartesian: bool) -> Vec<[f64; 3]> {
    let convert = |&[a, b, c]: &[f64; 3]| match (b + 180.0).rem_euclid(360.0) - 180.0 {
        _ if cartesian => {
            [b.atan2(a).to_degrees().rem_euclid(360.0), c.atan2(a.hypot(b)).to_degrees(), a.hypot(b).hypot(c)]
        }
        over if over.abs() > 90.0 => [(a + 180.0).rem_euclid(360.0), 180f64.copysign(over) - over, c],
        elevation => [a, elevation, c],
    };
    positions.as_chunks().0.iter().map(convert).collect()
}

/// The index, azimuth and elevation of each distinct direction in the range, by rising azimuth.
fn distinct_directions(places: &[[f64; 3]], (low, high): (f64, f64)) -> Vec<(usize, [f64; 2])> {
    let inside = |(_, [azimuth, elevation, _]): &(usize, &[f64; 3])| {
        azimuth.is_finite() && *elevation > low - LEVEL && *elevation < high + LEVEL
    };
    let mut chosen: Vec<_> = places.iter().enumerate().filter(inside).collect();
    let key = |&[azimuth, elevation, _]: &[f64; 3]| {
        (((azimuth * 1e3).round() as i64).rem_euclid(360_000), (elevation / (2.0 * LEVEL)).round() as i64)
    };
    chosen.sort_by(|(_, a), (_, b)| key(a).cmp(&key(b)).then(b[2].total_cmp(&a[2])));
    chosen.dedup_by_key(|(_, place)| key(place));
    chosen.into_iter().map(|(index, place)| (index, [0, 1].map(|at| (place[at] * 1e3).round() / 1e3 + 0.0))).collect()
}
