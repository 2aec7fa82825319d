//! Things that take audio block by block. In each `push`, `last` ends the stream, and several channels are interleaved.

use crate::arrays::{Columns, Range, singles};
use crate::input::Fault;
use crate::job::{Job, Promised, Shared, about, failure, require, shared};
use crate::localizer::{Direction, Networks, Solver};
use crate::settings::{self, rate};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

pub fn block(samples: &Float32Array) -> Result<Vec<f32>> {
    formats::audio::check_finite(samples).map(|()| samples.to_vec()).map_err(about("The stream"))
}

pub fn channels_of(interleaved: Vec<f32>, count: usize) -> Result<Vec<Vec<f32>>> {
    require(interleaved.len().is_multiple_of(count), &format!("A block must hold whole frames of {count} channels"))?;
    Ok(dsp::Audio::interleaved(interleaved, count, 0).into_channels())
}

#[napi(object)]
pub struct Tracked {
    pub start: f64,
    pub end: f64,
    pub ids: Vec<u32>,
    pub sources: Vec<Direction>,
    pub scores: Float32Array,
}

/// The new lines, and what is known of the stream after them.
#[napi(object)]
pub struct TrackedLines {
    pub lines: Vec<Tracked>,
    pub narrowed: Option<Range>,
    pub unfit: bool,
    pub faults: Vec<Fault>,
}

#[napi]
pub struct Tracker(Shared<track::Tracker>);

#[napi]
impl Tracker {
    #[napi(constructor, catch_unwind)]
    pub fn new(
        solver: &Solver,
        name: String,
        sample_rate: u32,
        interval: f64,
        most: u32,
        steady: bool,
    ) -> Result<Self> {
        require((0.02..=10.0).contains(&interval), "interval must be from 0.02 to 10 s")?;
        let most = settings::count(most, true)?.most();
        let tracker =
            track::Tracker::new(solver.inner.clone(), rate(sample_rate)?, interval, most, settings::signal(steady))
                .map_err(about(&name))?;
        Ok(Self(shared(tracker)))
    }

    #[napi(ts_return_type = "Promise<TrackedLines>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<TrackedLines>> {
        let samples = block(&samples)?;
        let tracked = |line: track::Line| {
            let (ids, sources) = line.talkers.iter().map(|talker| (talker.id, Direction::from(&talker.source))).unzip();
            Tracked { start: line.start, end: line.end, ids, sources, scores: line.scores.into() }
        };
        Ok(job.step(&self.0, move |tracker, progress| {
            let channels = channels_of(samples, tracker.microphones())?;
            let lines = tracker.push(&channels, last, progress).map_err(about("The stream"))?;
            let (narrowed, unfit) = (tracker.narrowed().map(Range::of), tracker.unfit());
            Ok(TrackedLines {
                lines: lines.into_iter().map(tracked).collect(),
                narrowed,
                unfit,
                faults: Fault::all(tracker.faults()),
            })
        }))
    }
}

/// The window, in samples at 16 kHz, of the dictionary that `Separator` wants.
#[napi]
pub fn separation_window(at_spot: bool) -> u32 {
    separate::Separator::window(at_spot) as u32
}

#[napi(object)]
pub struct Place {
    pub angle: f64,
    pub elevation: Option<f64>,
}

#[napi]
pub struct Separator(Shared<separate::Separator>);

#[napi]
impl Separator {
    #[napi(constructor, catch_unwind)]
    pub fn new(
        solver: &Solver,
        name: String,
        dictionary: Columns,
        talkers: Vec<Place>,
        at_spot: bool,
        sample_rate: u32,
    ) -> Result<Self> {
        settings::count(talkers.len() as u32, false)?;
        let source = |place: &Place| {
            let both = singles(&[place.angle, place.elevation.unwrap_or(0.0)])?;
            Ok(localize::Source { angle: both[0], elevation: place.elevation.and(Some(both[1])), confidence: 1.0 })
        };
        let separator = separate::Separator::new(
            &*solver.inner,
            &solver.device,
            &dictionary.spectra()?,
            &talkers.iter().map(source).collect::<Result<Vec<_>>>()?,
            at_spot,
            rate(sample_rate)?,
        );
        Ok(Self(shared(separator.map_err(about(&name))?)))
    }

    #[napi(ts_return_type = "Promise<Float32Array[]>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Vec<Float32Array>>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.0, move |separator, progress| {
            let channels = channels_of(samples, separator.microphones())?;
            Ok(separator
                .push(&channels, last, progress)
                .map_err(failure)?
                .into_iter()
                .map(Float32Array::from)
                .collect())
        }))
    }
}

#[napi]
pub struct LoudnessMeter(Shared<measures::LoudnessMeter>);

#[napi]
impl LoudnessMeter {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32) -> Result<Self> {
        Ok(Self(shared(measures::LoudnessMeter::new(rate(sample_rate)?))))
    }

    /// With `last`, the loudness in LUFS, if there is enough sound to measure.
    #[napi(ts_return_type = "Promise<number | null>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, gain: f64, last: bool) -> Result<Promised<Option<f64>>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.0, move |meter, _| {
            meter.push(&samples.iter().map(|sample| sample * gain as f32).collect::<Vec<_>>());
            Ok(last.then(|| meter.lufs()).flatten())
        }))
    }
}

#[napi(catch_unwind)]
pub fn scaled(samples: Float32Array, gain: f64) -> Float32Array {
    samples.iter().map(|sample| sample * gain as f32).collect::<Vec<_>>().into()
}

#[napi(object)]
pub struct Activity {
    #[napi(ts_type = "[number, number][]")]
    pub speech: Vec<Vec<f64>>,
    #[napi(ts_type = "[number, number][]")]
    pub pauses: Vec<Vec<f64>>,
    pub snr: Option<f64>,
}

#[napi]
pub struct SpeechDetector(Shared<speech::SpeechDetector>);

#[napi]
impl SpeechDetector {
    #[napi(constructor, catch_unwind)]
    pub fn new(networks: &Networks, sample_rate: u32) -> Result<Self> {
        Ok(Self(shared(speech::SpeechDetector::new(networks.inner.room().map_err(failure)?, rate(sample_rate)?))))
    }

    /// With `last`, what was found.
    #[napi(ts_return_type = "Promise<Activity | null>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Option<Activity>>> {
        let samples = block(&samples)?;
        let spans = |spans: Vec<(f64, f64)>| spans.into_iter().map(|(start, end)| vec![start, end]).collect();
        Ok(job.step(&self.0, move |detector, _| {
            detector.push(&samples, last);
            Ok(last.then(|| detector.activity()).map(|found| Activity {
                speech: spans(found.speech),
                pauses: spans(found.pauses),
                snr: found.snr,
            }))
        }))
    }
}
