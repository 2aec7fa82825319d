//! The signal for a calibration in one take, and the steps in such a take.

use crate::input::{AudioSource, Input, Reading};
use crate::job::{Job, Promised, about, failure, require};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

#[napi(object)]
pub struct PlannedStep {
    pub angle: f64,
    pub start: f64,
    pub end: f64,
    /// How many send the user to this step.
    pub chimes: u32,
}

#[napi(object)]
pub struct HeardStep {
    /// Interleaved, if the take has several channels.
    pub response: Option<Float32Array>,
    #[napi(ts_type = "'missing' | 'disturbed' | 'late' | 'unturned'")]
    pub fault: Option<String>,
}

#[napi(object)]
pub struct HeardRound {
    /// Empty if the take holds none.
    pub steps: Vec<HeardStep>,
    pub sample_rate: u32,
    pub reading: Reading,
    /// Parts in a million.
    pub drift: f64,
    pub snr: f64,
    /// No step differs from the one before.
    pub still: bool,
}

#[napi]
pub struct Round(calibrate::one_take::Plan);

#[napi]
impl Round {
    #[napi(constructor, catch_unwind)]
    pub fn new(first: f64, last: f64, step: f64, turn_seconds: f64) -> Result<Self> {
        calibrate::one_take::Plan::new(first, last, step, turn_seconds).map(Self).map_err(failure)
    }

    #[napi(getter)]
    pub fn steps(&self) -> Vec<PlannedStep> {
        let planned = |step: usize| PlannedStep {
            angle: self.0.angle(step),
            start: self.0.start(step),
            end: self.0.end(step),
            chimes: self.0.chimes(step) as u32,
        };
        (0..self.0.steps()).map(planned).collect()
    }

    #[napi(getter)]
    pub fn seconds(&self) -> f64 {
        self.0.seconds()
    }

    #[napi(getter)]
    pub fn sample_rate(&self) -> u32 {
        calibrate::one_take::PLAYED_RATE
    }

    /// Piece 0 is the intro, and each further one a step with its cue.
    #[napi(ts_return_type = "Promise<Float32Array>", catch_unwind)]
    pub fn piece(&self, job: &Job, piece: u32) -> Result<Promised<Float32Array>> {
        let plan = self.0;
        require(piece as usize <= plan.steps(), "The signal has no such piece")?;
        Ok(job.run(move |_| Ok(calibrate::one_take::piece(&plan, piece as usize).into())))
    }

    #[napi(ts_return_type = "Promise<HeardRound>", catch_unwind)]
    pub fn hear(&self, job: &Job, take: AudioSource) -> Promised<HeardRound> {
        let (plan, input) = (self.0, Input::from(take));
        job.run(move |progress| {
            let (audio, reading) = input.whole()?;
            let sample_rate = audio.sample_rate;
            let heard = calibrate::one_take::find_steps(audio, &plan, progress).map_err(failure)?;
            let step = |step: calibrate::one_take::Step| HeardStep {
                response: step.response.map(|response| response.into_interleaved().into()),
                fault: step.fault.map(|fault| format!("{fault:?}").to_lowercase()),
            };
            Ok(HeardRound {
                steps: heard.steps.into_iter().map(step).collect(),
                sample_rate,
                reading,
                drift: heard.drift.into(),
                snr: heard.snr.into(),
                still: heard.still,
            })
        })
    }
}

/// The round that a file spells out, or `null` if it is another sound.
#[napi(ts_return_type = "Promise<Round | null>", catch_unwind)]
pub fn read_round(job: &Job, source: AudioSource) -> Promised<Option<Round>> {
    let input = Input::from(source);
    job.run(move |_| {
        let start = input.start(calibrate::one_take::HEADER_SECONDS)?;
        Ok(calibrate::one_take::read_header(&start.channels()[0], start.sample_rate)
            .map_err(about(&input.name))?
            .map(Round))
    })
}
