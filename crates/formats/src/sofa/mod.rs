//! Impulse responses from SOFA files (AES69), which are HDF5.

mod positions;

use crate::error::{Error, Result, damaged, refuse};
use crate::limits::{SAMPLE_RATES, STORED_NUMBERS, UNPACKED_BYTES};
use crate::source::{Source, read_exactly};
use hdf5_reader::{Dataset, Hdf5File, OpenOptions};
use positions::{Points, Pose, distinct_directions};

/// Seconds.
const LONGEST_DELAY: f64 = 0.5;
/// Taps on each side of the windowed sinc that delays by a fraction of a sample.
const SINC_REACH: usize = 16;

/// Also late by `reach` samples, unless that is 0. It is twice as many longer.
fn delayed(taps: Vec<f32>, fraction: f64, reach: usize) -> Vec<f32> {
    let weight = |tap: usize| match std::f64::consts::PI * (tap as f64 - reach as f64 - fraction) {
        0.0 => 1.0,
        turn => (turn.sin() / turn * (turn / (2 * reach + 2) as f64).cos().powi(2)) as f32,
    };
    let mut late = vec![0.0; taps.len() + 2 * reach];
    for (offset, weight) in (0..=2 * reach).map(weight).enumerate() {
        late[offset..].iter_mut().zip(&taps).for_each(|(sum, tap)| *sum += weight * tap);
    }
    late
}

pub struct Directions {
    pub sample_rate: u32,
    pub receivers: usize,
    pub taps: usize,
    /// Azimuths in degrees, as the file gives them.
    pub angles: Vec<f64>,
    pub elevations: Vec<f64>,
    /// The lowest and the highest elevation in the whole file.
    pub span: (f64, f64),
    /// Degrees by which a ring that was taken for level strays from that.
    pub tilt: Option<f64>,
    /// Directions × the receivers that were asked for × taps.
    pub responses: Vec<f32>,
}

fn numbers(dataset: &Dataset) -> Result<Vec<f64>> {
    let doubles = dataset.read_array::<f64>().map(|array| array.into_iter().collect());
    doubles
        .or_else(|_| dataset.read_array::<f32>().map(|array| array.into_iter().map(f64::from).collect()))
        .map_err(damaged)
}

/// None, if the file lacks the variable. One with no type of its own has that of `like`.
fn points(file: &Hdf5File, name: &str, like: &str) -> Result<Points> {
    let kind = |name: &str| file.dataset(name).ok()?.attribute("Type").ok()?.read_string().ok();
    let kind = kind(name).or_else(|| kind(like).filter(|_| name.ends_with("Up")));
    let cartesian = kind.map_or(name != "SourcePosition", |kind| kind.to_lowercase().starts_with("cartesian"));
    let values = file.dataset(name).ok().map(|dataset| numbers(&dataset)).transpose()?.unwrap_or_default();
    Ok(Points { values: values.as_chunks().0.to_vec(), cartesian })
}

/// Those within a range of elevations, or the level ring. Where a file has several distances, each direction comes from the farthest.
/// With no `receiver`, all are read, and each is moved by its `Data.Delay`.
pub fn read_directions(source: &Source, receiver: Option<usize>, elevations: Option<(f64, f64)>) -> Result<Directions> {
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
    let (responses, points) = (dataset("Data.IR")?, |name: &str, like: &str| points(&file, name, like));
    dataset("SourcePosition")?;
    let emitters = points("EmitterPosition", "")?;
    let speakers = dataset("EmitterPosition").ok().and_then(|positions| positions.shape().first().copied());
    // MultiSpeakerBRIR has the emitters before the taps, and later conventions after them.
    let (count, receivers, speakers, taps, is_strided) = match *responses.shape() {
        [count, receivers, taps @ (1..)] => (count, receivers, 1, taps, false),
        [count, receivers, emitters @ (1..), taps @ (1..)] if Some(emitters) == speakers => {
            (count, receivers, emitters, taps, false)
        }
        [count, receivers, taps @ (1..), emitters @ (1..)] if Some(emitters) == speakers => {
            (count, receivers, emitters, taps, true)
        }
        _ => return refuse("has a Data.IR that is not measurements × receivers × taps, with or without emitters"),
    };
    let [count, receivers, speakers, taps] = [count, receivers, speakers, taps].map(|size| size as usize);
    let samples = numbers(&responses)?;
    if receivers == 0 {
        return refuse("has no receiver");
    }
    if let Some(receiver) = receiver.filter(|&receiver| receiver >= receivers) {
        return refuse(format!("has {receivers} receiver(s), so there is no number {}", receiver + 1));
    }
    let pose = |name: &str| {
        let [position, view, up] =
            ["Position", "View", "Up"].map(|part| points(&format!("{name}{part}"), &format!("{name}View")));
        let pose = Pose { position: position?, view: view?, up: up? };
        match [&pose.position, &pose.view, &pose.up]
            .iter()
            .all(|points| points.values.len() <= 1 || points.values.len() == count)
        {
            true => Ok(pose),
            false => refuse(format!("gives a {name}Position, View or Up neither once nor for each measurement")),
        }
    };
    let (listener, source) = (pose("Listener")?, pose("Source")?);
    if source.position.values.is_empty() {
        return refuse("does not give a SourcePosition");
    }
    let sample_rate = numbers(&dataset("Data.SamplingRate")?)?.first().map_or(0, |rate| rate.round() as u32);
    if !SAMPLE_RATES.contains(&sample_rate) {
        return refuse(format!("claims a sample rate of {sample_rate} Hz"));
    }
    // Emitters are stored as emitters × coordinates × (one, or measurements).
    let runs = (emitters.values.len() / speakers).max(1);
    let offset = |measurement: usize, speaker: usize| {
        let part = |axis: usize| {
            emitters.values.as_flattened().get((3 * speaker + axis) * runs + measurement.min(runs - 1)).copied()
        };
        Points { values: vec![[0, 1, 2].map(|axis| part(axis).unwrap_or(0.0))], cartesian: emitters.cartesian }
            .at(0)
            .unwrap_or_default()
    };
    let position =
        |at: usize| positions::position(&listener, &source, offset(at / speakers, at % speakers), at / speakers);
    let positions: Vec<[f64; 3]> = (0..count * speakers).map(position).collect::<Result<_>>()?;
    let tilt = if elevations.is_none() { positions::tilt(&positions)? } else { None };
    let chosen = distinct_directions(&positions, elevations.or(tilt.map(|tilt| (-tilt, tilt))).unwrap_or_default());
    let delays = receiver.is_none().then(|| numbers(&dataset("Data.Delay").ok()?).ok()).flatten().unwrap_or_default();
    if !delays.iter().all(|delay| (0.0..=LONGEST_DELAY * f64::from(sample_rate)).contains(delay)) {
        return refuse(format!("has a Data.Delay that is not from 0 to {LONGEST_DELAY} s"));
    }
    let reach = if delays.iter().any(|delay| delay.fract() != 0.0) { SINC_REACH } else { 0 };
    let (longest, mut responses) = (delays.iter().copied().fold(0.0, f64::max) as usize + 2 * reach, Vec::new());
    if chosen.len() * receivers * longest > STORED_NUMBERS {
        return refuse("has delays that make its responses too long");
    }
    for &(index, _) in &chosen {
        for row in receiver
            .map_or(0..receivers, |chosen| chosen..chosen + 1)
            .map(|chosen| index / speakers * receivers + chosen)
        {
            let (first, step) = if is_strided { (index % speakers, speakers) } else { (index % speakers * taps, 1) };
            let delay = delays.get((row * speakers + index % speakers) % delays.len().max(1)).copied().unwrap_or(0.0);
            let own = samples[row * speakers * taps + first..].iter().step_by(step).take(taps).map(|&x| x as f32);
            let end = responses.len() + taps + longest;
            responses.resize(responses.len() + delay as usize, 0.0);
            responses.extend(delayed(own.collect(), delay.fract(), reach));
            responses.resize(end, 0.0);
        }
    }
    Ok(Directions {
        sample_rate,
        receivers,
        taps: taps + longest,
        responses,
        angles: chosen.iter().map(|&(_, [azimuth, _])| azimuth).collect(),
        elevations: chosen.iter().map(|&(_, [_, elevation])| elevation).collect(),
        tilt,
        span: positions
            .iter()
            .fold((90.0, -90.0), |(low, high), position| (position[1].min(low), position[1].max(high))),
    })
}
