//! Several microphones: describing them, measuring them and testing them.

use crate::arrays::{MOST_DIRECTIONS, Matrix, doubles, singles};
use crate::calibrate::{Played, Takes, sound};
use crate::input::{AudioSource, Fault, Input, indices, inputs};
use crate::job::{Job, Promised, about, failure, require};
use crate::localizer::{Networks, Solver};
use crate::settings::rate;
use calibrate::{self, ArrayDirection};
use device::{Array, Geometry, Measured, Microphones};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use rayon::prelude::*;

pub const MOST_MICROPHONES: usize = 64;
/// Seconds of a take on which its channels are judged.
const JUDGED_SECONDS: usize = 40;

#[napi(object)]
pub struct ArrayResponses {
    /// Taps × (directions × microphones), at 16 kHz.
    pub taps: Matrix,
    pub from_room: bool,
    pub relative: bool,
}

/// With `microphones` or with `responses`.
#[napi(object)]
pub struct MicrophoneArray {
    pub channels: Vec<u32>,
    #[napi(ts_type = "[number, number, number][]")]
    pub microphones: Option<Vec<Vec<f64>>>,
    pub responses: Option<ArrayResponses>,
}

fn check_count(count: usize) -> Result<()> {
    require(
        (2..=MOST_MICROPHONES).contains(&count),
        &format!("has {count} microphone(s), outside the limits of 2 to {MOST_MICROPHONES}"),
    )
}

fn geometry(positions: &[Vec<f64>]) -> Result<Geometry> {
    check_count(positions.len())?;
    let position = |position: &Vec<f64>| singles(position).ok().and_then(|position| position.try_into().ok());
    let positions: Option<Vec<[f32; 3]>> = positions.iter().map(position).collect();
    Geometry::new(&positions.ok_or_else(|| failure("has a microphone whose place is not three numbers of metres"))?)
        .map_err(failure)
}

impl MicrophoneArray {
    pub fn array(&self, directions: usize) -> Result<Array> {
        let count = self.channels.len();
        check_count(count)?;
        let microphones = match (&self.microphones, &self.responses) {
            (Some(positions), _) if positions.len() == count => Microphones::Geometry(geometry(positions)?),
            (None, Some(ArrayResponses { taps, from_room, relative })) => {
                let taps = taps.responses(count)?;
                require(
                    taps.dim().0 == directions,
                    &format!("has {directions} directions, but its array has {}", taps.dim().0),
                )?;
                Microphones::Measured(Measured { taps, from_room: *from_room, relative: *relative })
            }
            _ => return Err(failure("has neither a place nor responses for each of its microphones")),
        };
        Ok(Array { microphones, channels: indices(&self.channels) })
    }
}

#[napi(object)]
pub struct Layout {
    pub angles: Vec<f64>,
    pub is_line: bool,
    /// Metres.
    pub width: f64,
}

#[napi(catch_unwind)]
pub fn describe_geometry(positions: Vec<Vec<f64>>) -> Result<Layout> {
    let geometry = geometry(&positions)?;
    Ok(Layout { angles: doubles(&geometry.angles()), is_line: geometry.is_line(), width: geometry.width().into() })
}

/// Taps × (angles × microphones).
#[napi(catch_unwind)]
pub fn geometry_responses(positions: Vec<Vec<f64>>, angles: Vec<f64>, sample_rate: u32) -> Result<Matrix> {
    let angles = crate::arrays::angles(&angles, angles.len())?;
    Ok(Matrix::of_responses(&geometry(&positions)?.responses(&angles, rate(sample_rate)?)))
}

#[napi(object)]
pub struct Survey {
    pub channels: u32,
    pub faults: Vec<Fault>,
}

#[napi(ts_return_type = "Promise<Survey>", catch_unwind)]
pub fn survey_channels(job: &Job, source: AudioSource) -> Promised<Survey> {
    let input = Input::from(source);
    job.run(move |_| {
        let audio = input.start(JUDGED_SECONDS)?;
        Ok(Survey { channels: audio.channels().len() as u32, faults: Fault::all(&dsp::faults(audio.channels())) })
    })
}

/// Each recording must be asked for the same microphones.
#[napi(ts_return_type = "Promise<ArrayResponses>", catch_unwind)]
pub fn measure_array(
    job: &Job,
    networks: &Networks,
    directions: Vec<Takes>,
    #[napi(ts_arg_type = "`${Played}`")] played: Played,
) -> Result<Promised<ArrayResponses>> {
    require(
        (2..=MOST_DIRECTIONS).contains(&directions.len())
            && directions.iter().all(|takes| !takes.recordings.is_empty()),
        "A calibration needs recordings from 2 to 3600 directions",
    )?;
    let played = |takes: &Takes| match played {
        _ if takes.from_one_take == Some(true) => calibrate::Played::Impulse,
        Played::Impulse => calibrate::Played::Impulse,
        Played::Speech => calibrate::Played::Speech,
        Played::Auto | Played::Noise => calibrate::Played::Noise,
    };
    let directions: Vec<_> = directions
        .into_iter()
        .map(|takes| (played(&takes), inputs(takes.recordings), inputs(takes.references)))
        .collect();
    let networks = networks.inner.clone();
    Ok(job.run(move |progress| {
        let measure = |(played, recordings, references): &(calibrate::Played, Vec<Input>, Vec<Input>)| {
            let mut direction = ArrayDirection::default();
            for (index, input) in recordings.iter().enumerate() {
                progress.advance().map_err(failure)?;
                let ((take, _), reference) = (input.whole()?, references.get(index).map(Input::audio).transpose()?);
                check_count(take.channels().len()).map_err(|error| about(&input.name)(&error.reason))?;
                direction.add(&take, reference.as_ref().map(sound), *played, &networks).map_err(about(&input.name))?;
            }
            Ok(direction)
        };
        let measured: Vec<Result<_>> = directions.par_iter().map(measure).collect();
        let Measured { taps, from_room, relative } =
            calibrate::array_responses(&measured.into_iter().collect::<Result<Vec<_>>>()?)
                .map_err(about("The array"))?;
        Ok(ArrayResponses { taps: Matrix::of_responses(&taps), from_room, relative })
    }))
}

#[napi(object)]
pub struct Rehearsal {
    pub trials: u32,
    /// The true angle and the answer.
    #[napi(ts_type = "[number, number][]")]
    pub misses: Vec<Vec<f64>>,
    /// Of the first microphone, in dB.
    pub contrast: f64,
}

#[napi(ts_return_type = "Promise<Rehearsal>", catch_unwind)]
pub fn rehearse(job: &Job, solver: &Solver, voices: Vec<Float32Array>) -> Result<Promised<Rehearsal>> {
    require(!voices.is_empty(), "A self-test needs voices")?;
    let (device, solver) = (solver.device.clone(), solver.inner.clone());
    let voices: Vec<Vec<f32>> = voices.iter().map(|voice| voice.to_vec()).collect();
    Ok(job.run(move |progress| {
        let misses = calibrate::self_test::rehearse(&device, &*solver, &voices, progress)
            .map_err(about("A simulated talker"))?;
        Ok(Rehearsal {
            trials: calibrate::self_test::TRIALS as u32,
            misses: misses.into_iter().map(|(truth, answer)| doubles(&[truth, answer])).collect(),
            contrast: device::contrast(&device.responses, solver.band()).into(),
        })
    }))
}

#[napi(object)]
pub struct Delay {
    pub samples: f64,
    pub sample_rate: u32,
    pub peak: f64,
}

/// Of the second of two chosen channels after the first.
#[napi(ts_return_type = "Promise<Delay>", catch_unwind)]
pub fn gcc_phat(job: &Job, source: AudioSource, seconds: f64) -> Result<Promised<Delay>> {
    require((0.0..=1.0).contains(&seconds), "maxDelay must be from 0 to 1 s")?;
    let input = Input::from(source);
    Ok(job.run(move |_| {
        let (audio, _) = input.whole()?;
        let [first, second] = audio.channels() else { return Err(about(&input.name)("must give two channels")) };
        let is_still = |samples: &[f32]| samples.iter().all(|&sample| sample == samples[0]);
        require(
            !is_still(first) && !is_still(second),
            &format!("{} is silent in one of the two channels", input.name),
        )?;
        let (samples, peak) = dsp::gcc_phat(first, second, (seconds * f64::from(audio.sample_rate)).ceil() as usize);
        Ok(Delay { samples: samples.into(), sample_rate: audio.sample_rate, peak: peak.into() })
    }))
}
