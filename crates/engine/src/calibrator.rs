//! Measuring a device.

use crate::calibration::{ArrayResponses, Calibration, Direction, column_order, select_columns};
use crate::checks::{MOST_DIRECTIONS, as_columns, check_finite, check_rate};
use crate::input::Input;
use crate::models::Models;
use crate::one_take::{find_steps, read_plan};
use calibrate::one_take::{self, Step};
use calibrate::{ArrayDirection, Played, Responses, Room, Sound, Spoiled};
use device::SharedResponse;
use dsp::Audio;
use formats::audio::{Notes, Wanted};
use ndarray::ArrayRef2;
use rayon::prelude::*;
use std::hash::{DefaultHasher, Hasher};
use support::{About, Error, Progress, Result, require};

/// Makes a [`Calibration`] from recordings, from impulse responses, or from one take of the measuring signal.
///
/// ```
/// use engine::{Calibrator, Direction, Input, Takes};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let progress = engine::Progress::default();
///
/// // At 90° this body adds a copy of the sound, five samples late.
/// let takes = |angle: f64, gain: f32| {
///     let response = [&[0.0; 40][..], &[1.0, 0.0, 0.0, 0.0, 0.0, gain], &[0.0; 200]].concat();
///     let recordings = vec![Input::from_samples(response, 1, 16_000)];
///     Takes { direction: Direction { angle, elevation: None }, recordings, references: Vec::new(), from_one_take: false }
/// };
/// let calibrator = Calibrator::new("The takes", &models, 16_000)?;
/// let measured = calibrator.measure(&[takes(0.0, 0.0), takes(90.0, 0.5)], None, &progress)?;
/// assert_eq!(measured.played, engine::Played::Impulse);
/// let at_1600_hz = measured.calibration.responses.row(410);
/// assert!((at_1600_hz[1] / at_1600_hz[0] - 0.5).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Calibrator {
    name: String,
    models: Models,
    sample_rate: u32,
}

/// What was recorded from one direction, for a [`Calibrator`].
pub struct Takes {
    pub direction: Direction,
    pub recordings: Vec<Input>,
    /// The signals that were played: none, or one for each recording.
    pub references: Vec<Input>,
    /// The recordings are the impulse responses of a step of one take.
    pub from_one_take: bool,
}

/// What a [`Calibrator`] found in one recording.
pub struct TakeReport {
    pub reading: Notes,
    pub reference_reading: Option<Notes>,
    pub seconds: f32,
    /// In dB, if there is a reference.
    pub snr: Option<f32>,
    /// It does not hold its reference.
    pub unrelated: bool,
    pub spoiled: Option<Spoiled>,
    /// Parts in a million by which it runs longer than its reference.
    pub drift: Option<f32>,
    /// In dB.
    pub level: f32,
    /// Equal for copies of one recording.
    pub fingerprint: String,
}

/// What a [`Calibrator`] gives.
pub struct Measurement {
    pub calibration: Calibration,
    /// Known only from impulse responses or with a reference.
    pub room: Option<Room>,
    /// Whether there is a room at all, which magnitudes alone can show.
    pub in_room: bool,
    pub played: Played,
    /// For each direction, a report on each of its recordings.
    pub takes: Vec<Vec<TakeReport>>,
}

fn sound(audio: &Audio) -> Sound<'_> {
    Sound { samples: &audio.channels()[0], sample_rate: audio.sample_rate }
}

fn fingerprint(samples: &[f32]) -> String {
    let mut hasher = DefaultHasher::new();
    samples.iter().for_each(|sample| hasher.write_u32(sample.to_bits()));
    hasher.finish().to_string()
}

/// Works on the directions in parallel. Of several errors, the first direction's is given.
fn for_each<T: Send>(all: &[Takes], measure: impl Fn(&Takes) -> Result<T> + Send + Sync) -> Result<Vec<T>> {
    all.par_iter().map(measure).collect::<Vec<_>>().into_iter().collect()
}

fn directions_of(all: &[Takes]) -> Result<Vec<Direction>> {
    require(
        (2..=MOST_DIRECTIONS).contains(&all.len()) && all.iter().all(|takes| !takes.recordings.is_empty()),
        format!("A calibration needs recordings from 2 to {MOST_DIRECTIONS} directions"),
    )?;
    Ok(all.iter().map(|takes| takes.direction).collect())
}

impl Calibrator {
    /// The calibration will reach half of `sample_rate`. Errors about the takes as a whole start with `name`.
    pub fn new(name: &str, models: &Models, sample_rate: u32) -> Result<Self> {
        Ok(Self { name: name.into(), models: models.clone(), sample_rate: check_rate(sample_rate)? })
    }

    /// From recordings of noise, sweeps, speech or impulses. Without `played`, it finds out which. `progress` counts the recordings.
    pub fn measure(&self, all: &[Takes], played: Option<Played>, progress: &Progress) -> Result<Measurement> {
        let directions = directions_of(all)?;
        let is_referenced = all.iter().any(|takes| takes.from_one_take || !takes.references.is_empty());
        let played = match played {
            _ if is_referenced => Played::Noise,
            Some(played) => played,
            None => {
                let first_take =
                    |direction: usize| all[direction].recordings[0].read(&self.models).map(|(audio, _)| audio);
                calibrate::what_was_played(&*self.models.networks.exact().about(&self.name)?, all.len(), first_take)?
            }
        };
        let (measured, takes) =
            for_each(all, |takes| self.measure_direction(takes, played, progress))?.into_iter().unzip();
        Ok(Measurement { takes, ..self.assemble(&directions, measured, played, is_referenced)? })
    }

    fn measure_direction(
        &self,
        takes: &Takes,
        played: Played,
        progress: &Progress,
    ) -> Result<(calibrate::Direction, Vec<TakeReport>)> {
        let mut direction = if takes.from_one_take {
            calibrate::Direction::Impulse(
                calibrate::Measurement::new(self.sample_rate).up_to(one_take::HIGHEST_MEASURED),
            )
        } else {
            calibrate::Direction::new(played, self.sample_rate, &self.models.networks)
        };
        let mut reports = Vec::new();
        for (index, input) in takes.recordings.iter().enumerate() {
            progress.advance()?;
            let ((audio, reading), (reference, reference_reading)) =
                (input.watched(progress).read(&self.models)?, self.reference(takes, index)?.unzip());
            let calibrate::Take { seconds, snr, unrelated, drift, level, spoiled } =
                direction.add(sound(&audio), reference.as_ref().map(sound)).about(&input.name)?;
            let fingerprint = fingerprint(&audio.channels()[0]);
            reports.push(TakeReport {
                reading,
                reference_reading,
                seconds,
                snr,
                unrelated,
                spoiled,
                drift,
                level,
                fingerprint,
            });
        }
        Ok((direction, reports))
    }

    fn reference(&self, takes: &Takes, index: usize) -> Result<Option<(Audio, Notes)>> {
        takes.references.get(index).map(|reference| reference.read(&self.models)).transpose()
    }

    fn assemble(
        &self,
        directions: &[Direction],
        measured: Vec<calibrate::Direction>,
        played: Played,
        is_referenced: bool,
    ) -> Result<Measurement> {
        let responses = Responses::of(measured)?;
        let shared =
            if is_referenced || played == Played::Impulse { SharedResponse::Known } else { SharedResponse::Smooth };
        let calibration = Calibration::of_responses(&self.name, directions, &responses, shared, self.sample_rate)?;
        Ok(Measurement { calibration, room: responses.room, in_room: responses.in_room, played, takes: Vec::new() })
    }

    /// `taps` is taps × directions, at `taps_rate`. `progress` counts the directions.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let progress = engine::Progress::default();
    /// let directions = [0.0, 120.0, 240.0].map(|angle| engine::Direction { angle, elevation: None });
    /// let taps = simulate::scatterer(&[0.0, 120.0, 240.0], 1).reversed_axes();
    /// let calibrator = engine::Calibrator::new("The body", &models, 16_000)?;
    /// let measured = calibrator.measure_impulse_responses(&directions, &taps, 16_000, &progress)?;
    /// assert!(measured.room.is_none() && measured.calibration.direct.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn measure_impulse_responses(
        &self,
        directions: &[Direction],
        taps: &ArrayRef2<f32>,
        taps_rate: u32,
        progress: &Progress,
    ) -> Result<Measurement> {
        let (name, sample_rate) = (&self.name, check_rate(taps_rate)?);
        check_finite(taps).about(name)?;
        require(
            taps.ncols() <= MOST_DIRECTIONS,
            format!("{name} has more than the limit of {MOST_DIRECTIONS} directions"),
        )?;
        require(taps.ncols() == directions.len(), format!("{name} has not one response for each direction"))?;
        let measure = |direction: usize| {
            progress.advance()?;
            let (mut measurement, samples) =
                (calibrate::Measurement::new(self.sample_rate), taps.column(direction).to_vec());
            measurement
                .add_impulse_response(Sound { samples: &samples, sample_rate })
                .about(&format!("Response {direction} of {name}"))?;
            Ok(calibrate::Direction::Impulse(measurement))
        };
        let measured = (0..taps.ncols()).into_par_iter().map(measure).collect::<Result<_>>()?;
        self.assemble(directions, measured, Played::Impulse, false)
    }

    /// The responses of several microphones, for the `array` of the calibration that `measure` gave for the first of
    /// them. Each recording must give the same channels.
    ///
    /// ```
    /// use engine::{Calibrator, Direction, Input, Played, Takes, Wanted};
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let progress = engine::Progress::default();
    ///
    /// let takes = |angle: f64, lag: usize| {
    ///     let mut clicks = vec![0.0; 2 * 400];
    ///     (clicks[2 * 50], clicks[2 * (50 + lag) + 1]) = (1.0, 1.0);
    ///     let recordings = vec![Input::from_samples(clicks, 2, 16_000).with_channels(Wanted::All)];
    ///     Takes { direction: Direction { angle, elevation: None }, recordings, references: Vec::new(), from_one_take: false }
    /// };
    /// let calibrator = Calibrator::new("The takes", &models, 16_000)?;
    /// let responses = calibrator.measure_array(&[takes(0.0, 4), takes(90.0, 0)], Played::Impulse, &progress)?;
    /// let peak = |column: usize| responses.taps.column(column).iter().position(|&tap| tap > 0.5).unwrap();
    /// assert_eq!((peak(1) - peak(0), peak(3) - peak(2)), (4, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn measure_array(&self, all: &[Takes], played: Played, progress: &Progress) -> Result<ArrayResponses> {
        let order = column_order(&directions_of(all)?).about(&self.name)?.concat();
        let measured = for_each(all, |takes| {
            let (mut direction, played) =
                (ArrayDirection::default(), if takes.from_one_take { Played::Impulse } else { played });
            for (index, input) in takes.recordings.iter().enumerate() {
                progress.advance()?;
                let ((take, _), (reference, _)) =
                    (input.watched(progress).read(&self.models)?, self.reference(takes, index)?.unzip());
                device::check_microphones(take.channels().len()).about(&input.name)?;
                direction
                    .add(&take, reference.as_ref().map(sound), played, &self.models.networks)
                    .about(&input.name)?;
            }
            Ok(direction)
        })?;
        let device::Measured { taps, from_room, relative } =
            calibrate::array_responses(&measured).about("The array")?;
        let count = taps.dim().1;
        let columns: Vec<usize> =
            order.iter().flat_map(|direction| direction * count..(direction + 1) * count).collect();
        Ok(ArrayResponses { taps: select_columns(&as_columns(&taps), &columns), from_room, relative })
    }

    /// From one take of the measuring `signal` with one microphone: `read_plan`, `find_steps` and `measure` in a row.
    /// Steps that are spoiled are left out; call the three yourself to learn why.
    ///
    /// ```
    /// use engine::{Calibrator, Input, Plan};
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let progress = engine::Progress::default();
    ///
    /// let plan = Plan::new(0.0, 90.0, 45.0, 1.0)?;
    /// let played: Vec<f32> = (0..=plan.steps()).flat_map(|piece| calibrate::one_take::piece(&plan, piece)).collect();
    /// let signal = Input::from_samples(played, 1, calibrate::one_take::PLAYED_RATE);
    /// let take = signal.clone(); // A real take is a recording of the signal, while the device is turned.
    /// let measured = Calibrator::new("The take", &models, 16_000)?.measure_one_take(&take, &signal, &progress)?;
    /// assert_eq!(measured.calibration.angles, [0.0, 45.0, 90.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn measure_one_take(&self, take: &Input, signal: &Input, progress: &Progress) -> Result<Measurement> {
        let plan = read_plan(signal, &self.models)?
            .ok_or(Error::Unusable(format!("{} is no measuring signal", signal.name)))?;
        let takes = |(index, step): (usize, Step)| {
            let (response, angle) = (step.response?, plan.angle(index));
            let (channels, rate) = (response.channels().len(), response.sample_rate);
            let input = Input::from_samples(response.into_interleaved(), channels, rate).with_channels(Wanted::One(0));
            let recordings = vec![input.named(format!("The step at {angle}° of {}", take.name))];
            Some(Takes {
                direction: Direction { angle, elevation: None },
                recordings,
                references: Vec::new(),
                from_one_take: true,
            })
        };
        let steps = find_steps(take, &plan, &self.models, progress)?.steps;
        self.measure(&steps.into_iter().enumerate().filter_map(takes).collect::<Vec<_>>(), None, progress)
    }
}
