//! Measuring a device, and judging the result.

use crate::arrays::{Columns, DirectResponses, MOST_DIRECTIONS, Matrix, Range};
use crate::input::{AudioSource, Channel, Input, Reading, inputs};
use crate::job::{Job, Promised, about, failure, require};
use crate::localizer::{Networks, Solver};
use crate::settings::rate;
use calibrate::{self, Direction, Measurement, Sound};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use rayon::prelude::*;
use std::hash::{DefaultHasher, Hasher};

#[napi(string_enum = "lowercase")]
#[derive(Clone, Copy, PartialEq)]
pub enum Played {
    Auto,
    Noise,
    Speech,
    Impulse,
}

#[napi(object)]
pub struct Takes {
    pub recordings: Vec<AudioSource>,
    /// None, or one for each recording.
    pub references: Vec<AudioSource>,
    /// The recordings are the responses of a step of one take.
    pub from_one_take: Option<bool>,
}

#[napi(object)]
#[derive(Default)]
pub struct TakeReport {
    pub reading: Reading,
    pub reference_reading: Option<Reading>,
    pub seconds: f64,
    pub snr: Option<f64>,
    pub unrelated: bool,
    #[napi(ts_type = "'EndsEarly' | 'StartsLate' | 'Dropout' | 'Slip' | 'Click'")]
    pub spoiled: Option<String>,
    /// Parts in a million.
    pub drift: Option<f64>,
    /// In dB.
    pub level: f64,
    /// Equal for copies of one recording.
    pub fingerprint: String,
}

#[napi(object)]
#[derive(Clone, Copy)]
pub struct Room {
    /// Seconds.
    pub first_reflection: Option<f64>,
    /// In dB.
    pub direct_to_echo: f64,
    pub rt60: f64,
}

#[napi(object)]
pub struct Responses {
    pub whole: Columns,
    pub direct: Option<DirectResponses>,
    pub room: Option<Room>,
    /// Magnitudes alone show that much.
    pub in_room: bool,
}

impl Responses {
    fn of(directions: Vec<Direction>) -> Result<Self> {
        let calibrate::Responses { whole, direct, room, in_room } =
            calibrate::Responses::of(directions).map_err(failure)?;
        let room = room.map(|room| Room {
            first_reflection: room.first_reflection.map(f64::from),
            direct_to_echo: room.direct_to_echo.into(),
            rt60: room.rt60.into(),
        });
        Ok(Self { whole: Columns::of(&whole), direct: direct.as_ref().map(DirectResponses::of), room, in_room })
    }
}

#[napi(object)]
pub struct Measured {
    pub responses: Responses,
    #[napi(ts_type = "'noise' | 'speech' | 'impulse'")]
    pub played: Played,
    pub takes: Vec<Vec<TakeReport>>,
}

pub(crate) fn sound(audio: &Channel) -> Sound<'_> {
    Sound { samples: &audio.samples, sample_rate: audio.sample_rate }
}

fn add_take(direction: &mut Direction, input: &Input, reference: Option<&Input>) -> Result<TakeReport> {
    let (audio, reference) = (input.audio()?, reference.map(Input::audio).transpose()?);
    let take = direction.add(sound(&audio), reference.as_ref().map(sound)).map_err(about(&input.name))?;
    Ok(TakeReport {
        reading: audio.reading,
        reference_reading: reference.map(|reference| reference.reading),
        seconds: take.seconds.into(),
        snr: take.snr.map(f64::from),
        unrelated: take.unrelated,
        spoiled: take.spoiled.map(|fault| format!("{fault:?}")),
        drift: take.drift.map(f64::from),
        level: take.level.into(),
        fingerprint: fingerprint(&audio.samples),
    })
}

fn fingerprint(samples: &[f32]) -> String {
    let mut hasher = DefaultHasher::new();
    samples.iter().for_each(|sample| hasher.write_u32(sample.to_bits()));
    hasher.finish().to_string()
}

#[napi(ts_return_type = "Promise<Measured>", catch_unwind)]
pub fn measure_recordings(
    job: &Job,
    networks: &Networks,
    directions: Vec<Takes>,
    #[napi(ts_arg_type = "`${Played}`")] played: Played,
    sample_rate: u32,
) -> Result<Promised<Measured>> {
    require(
        (2..=MOST_DIRECTIONS).contains(&directions.len())
            && directions.iter().all(|takes| !takes.recordings.is_empty()),
        "A calibration needs recordings from 2 to 3600 directions",
    )?;
    let opened = |takes: Takes| (inputs(takes.recordings), inputs(takes.references), takes.from_one_take == Some(true));
    let directions: Vec<_> = directions.into_iter().map(opened).collect();
    let (networks, sample_rate) = (networks.inner.clone(), rate(sample_rate)?);
    Ok(job.run(move |progress| {
        let first = |direction: usize| {
            directions[direction].0[0].audio().map(|take| dsp::Audio::mono(take.samples, take.sample_rate))
        };
        let played = match played {
            Played::Auto => calibrate::what_was_played(&*networks.exact().map_err(failure)?, directions.len(), first)?,
            Played::Noise => calibrate::Played::Noise,
            Played::Speech => calibrate::Played::Speech,
            Played::Impulse => calibrate::Played::Impulse,
        };
        let measure = |(recordings, references, from_one_take): &(Vec<Input>, Vec<Input>, bool)| {
            let mut direction = if *from_one_take {
                Direction::Impulse(Measurement::new(sample_rate).up_to(calibrate::one_take::HIGHEST_MEASURED))
            } else {
                Direction::new(played, sample_rate, &networks)
            };
            let mut reports = Vec::new();
            for (index, input) in recordings.iter().enumerate() {
                progress.advance().map_err(failure)?;
                reports.push(add_take(&mut direction, input, references.get(index))?);
            }
            Ok((direction, reports))
        };
        // Of several faults, the first is reported.
        let measured: Vec<Result<_>> = directions.par_iter().map(measure).collect();
        let (directions, takes) = measured.into_iter().collect::<Result<_>>()?;
        let played = match played {
            calibrate::Played::Noise => Played::Noise,
            calibrate::Played::Speech => Played::Speech,
            calibrate::Played::Impulse => Played::Impulse,
        };
        Ok(Measured { responses: Responses::of(directions)?, played, takes })
    }))
}

/// `taps` is taps × directions, at `taps_rate`.
#[napi(ts_return_type = "Promise<Responses>", catch_unwind)]
pub fn measure_impulse_responses(
    job: &Job,
    name: String,
    taps: Matrix,
    taps_rate: u32,
    sample_rate: u32,
) -> Result<Promised<Responses>> {
    let (taps, taps_rate, sample_rate) = (
        taps.finite().map_err(|error| failure(format!("{name} {}", error.reason)))?,
        rate(taps_rate)?,
        rate(sample_rate)?,
    );
    require(
        taps.ncols() <= MOST_DIRECTIONS,
        &format!("{name} has more than the limit of {MOST_DIRECTIONS} directions"),
    )?;
    Ok(job.run(move |progress| {
        let measure = |direction: usize| {
            progress.advance().map_err(failure)?;
            let (mut measurement, samples) = (Measurement::new(sample_rate), taps.column(direction).to_vec());
            measurement
                .add_impulse_response(Sound { samples: &samples, sample_rate: taps_rate })
                .map_err(about(&format!("Response {direction} of {name}")))?;
            Ok(Direction::Impulse(measurement))
        };
        Responses::of((0..taps.ncols()).into_par_iter().map(measure).collect::<Result<Vec<_>>>()?)
    }))
}

#[napi(object)]
pub struct OtherHeight {
    pub degrees: f64,
    pub accuracy: f64,
}

#[napi(object)]
pub struct Assessment {
    pub useful_band: Range,
    pub contrast: f64,
    /// Pairs of indices.
    #[napi(ts_type = "[number, number][]")]
    pub duplicates: Vec<Vec<u32>>,
    pub expected_accuracy: f64,
    pub in_room: bool,
    pub at_angles_only: bool,
    pub other_height: Option<OtherHeight>,
    /// The true angle and the answer.
    #[napi(ts_type = "[number, number][]")]
    pub misses: Vec<Vec<f64>>,
}

#[napi(ts_return_type = "Promise<Assessment>", catch_unwind)]
pub fn assess(
    job: &Job,
    solver: &Solver,
    room: Option<Room>,
    voices: Vec<Float32Array>,
) -> Result<Promised<Assessment>> {
    require(!voices.is_empty(), "A self-test needs voices")?;
    let usable = |room: Room| {
        let delay = room.first_reflection.unwrap_or(0.0);
        (0.01..=10.0).contains(&room.rt60) && room.direct_to_echo.abs() <= 200.0 && (0.0..=1.0).contains(&delay)
    };
    require(room.is_none_or(usable), "A self-test needs a room that can exist")?;
    let room = room.map(|room| calibrate::Room {
        first_reflection: room.first_reflection.map(|seconds| seconds as f32),
        direct_to_echo: room.direct_to_echo as f32,
        rt60: room.rt60 as f32,
    });
    let (search, device, voices) = (
        solver.of_kind::<localize::Search>()?,
        solver.device.clone(),
        voices.iter().map(|voice| voice.to_vec()).collect::<Vec<_>>(),
    );
    Ok(job.run(move |progress| {
        let found = calibrate::self_test::assess(&device, &search, room, &voices, progress)
            .map_err(about("A simulated talker"))?;
        Ok(Assessment {
            useful_band: Range::of(found.useful_band),
            contrast: found.contrast.into(),
            duplicates: found.duplicates.into_iter().map(|(a, b)| vec![a as u32, b as u32]).collect(),
            expected_accuracy: found.expected_accuracy.into(),
            in_room: found.in_room,
            at_angles_only: found.at_angles_only,
            other_height: found
                .other_height
                .map(|(degrees, accuracy)| OtherHeight { degrees: degrees.into(), accuracy: accuracy.into() }),
            misses: found.misses.into_iter().map(|(truth, answer)| vec![truth.into(), answer.into()]).collect(),
        })
    }))
}
