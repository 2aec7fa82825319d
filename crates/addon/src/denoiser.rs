//! The models of `train-network`, and cleaning and extending speech. In each `push`, `last` ends the stream.

use crate::convert::{Columns, ToRust, names, objects, plain};
use crate::failure::Result;
use crate::input::{AudioSource, Fault};
use crate::job::{Job, Promise, Shared, shared};
use crate::localizer::Solver;
use engine::{DenoiserOptions, check_block, check_rate};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use speech_models::extend;
use support::About;

/// Read once for any number of files.
#[napi]
pub struct Network {
    pub(crate) inner: engine::Network,
    /// The most seconds by which it is late on a stream, if it can run on one.
    #[napi(readonly)]
    pub delay: Option<f64>,
}

#[napi(catch_unwind)]
pub fn read_network(job: &Job, path: String, task: String) -> Promise<Network> {
    job.run(move |_, _| engine::Network::read(&path, &crate::host::open(&path).about(&path)?, &task))
}

/// The output is the mean of the methods that are set here, and of the network if there is one.
#[napi(object)]
pub struct Cleaning {
    pub dictionary: Option<Columns>,
    /// For the dictionary's method.
    pub noise: Option<AudioSource>,
    pub rnnoise: bool,
    /// In dB.
    pub limit: f64,
}

/// More of the output, and what is known of the stream after it.
#[napi(object)]
pub struct Cleaned {
    pub samples: Float32Array,
    /// The share of the energy that was removed although it has a pitch.
    pub pitched_loss: f64,
    /// The microphones that have been left out.
    pub faults: Vec<Fault>,
    /// The channels are no array.
    pub unrelated: bool,
}

#[napi]
pub struct Denoiser(Shared<engine::Denoiser>);

#[napi(catch_unwind)]
pub fn prepare_denoiser(
    job: &Job,
    cleaning: Cleaning,
    rate: u32,
    network: Option<&Network>,
    gate: Option<&Network>,
) -> Result<Promise<Denoiser>> {
    let [network, gate] = [network, gate].map(|given| given.map(|network| network.inner.clone()));
    let (dictionary, noise, limit) = (cleaning.dictionary.to_rust()?, cleaning.noise.to_rust()?, cleaning.limit as f32);
    let options = DenoiserOptions { network, rnnoise: cleaning.rnnoise, dictionary, noise, gate, limit };
    Ok(job.run(move |models, _| engine::Denoiser::new(rate, options, models)))
}

#[napi]
impl Denoiser {
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Cleaned> {
        let samples = samples.to_vec();
        job.step(&self.0, move |denoiser, _| {
            Ok((denoiser.push(&samples, last)?, denoiser.pitched_loss(), Vec::new(), false))
        })
    }
}

#[napi]
pub struct Dereverberator(Shared<engine::Dereverberator>);

#[napi]
impl Dereverberator {
    #[napi(constructor, catch_unwind)]
    pub fn new(channels: u32, sample_rate: u32, is_live: bool) -> Result<Self> {
        Ok(Self(shared(engine::Dereverberator::new(channels as usize, sample_rate, is_live)?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Float32Array> {
        let samples = samples.to_vec();
        job.step(&self.0, move |dereverberator, progress| dereverberator.push(&samples, last, progress))
    }
}

#[napi]
pub struct DryMix(Shared<enhance::DryMix>);

#[napi]
impl DryMix {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32, limit: f64, gate: Option<&Network>) -> Result<Self> {
        Ok(Self(shared(engine::dry_mix(sample_rate, limit as f32, gate.map(|gate| &gate.inner))?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, input: Float32Array, cleaned: Float32Array, last: bool) -> Promise<Float32Array> {
        let (input, cleaned) = (input.to_vec(), cleaned.to_vec());
        job.step(&self.0, move |mix, _| {
            check_block(&input).and(check_block(&cleaned)).map(|()| mix.push(&input, &cleaned, last))
        })
    }
}

names! { engine::Beam { "mvdr" => Mvdr, "delay-and-sum" => DelayAndSum } }

objects! {
    to_rust: BeamOptions = engine::BeamOptions => {
        pub microphones: u32,
        pub sample_rate: u32,
        #[napi(ts_type = "'mvdr' | 'delay-and-sum'")]
        pub beam: String,
        pub limit: f64,
        pub second_pass: bool,
        /// Needs a solver.
        pub angle: Option<f64>,
    }
}

#[napi]
pub struct ArrayDenoiser(Shared<engine::ArrayDenoiser>);

#[napi(catch_unwind)]
pub fn prepare_array_denoiser(
    job: &Job,
    options: BeamOptions,
    network: &Network,
    gate: Option<&Network>,
    solver: Option<&Solver>,
) -> Result<Promise<ArrayDenoiser>> {
    let (options, network) = (options.to_rust()?, network.inner.clone());
    let (gate, localizer) = (gate.map(|gate| gate.inner.clone()), solver.map(|solver| solver.0.clone()));
    Ok(job.run(move |_, _| engine::ArrayDenoiser::new(options, &network, gate.as_ref(), localizer.as_ref())))
}

#[napi]
impl ArrayDenoiser {
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Cleaned> {
        let samples = samples.to_vec();
        job.step(&self.0, move |denoiser, progress| {
            Ok((
                denoiser.push(&samples, last, progress)?,
                denoiser.pitched_loss(),
                denoiser.faults().to_vec(),
                denoiser.are_unrelated(),
            ))
        })
    }
}

plain! {
    to_js: engine::Network => Network = |inner| Network { delay: inner.delay_seconds().to_js(), inner };
    to_js: engine::Denoiser => Denoiser = |denoiser| Denoiser(shared(denoiser));
    to_js: engine::ArrayDenoiser => ArrayDenoiser = |denoiser| ArrayDenoiser(shared(denoiser));
    to_js: (Vec<f32>, f32, Vec<engine::Fault>, bool) => Cleaned =
        |(samples, lost, faults, unrelated)| Cleaned { samples: samples.into(), pitched_loss: lost.into(), faults: faults.to_js(), unrelated };
}

#[napi]
pub struct EdgeFinder(Shared<extend::EdgeFinder>);

#[napi]
impl EdgeFinder {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32) -> Result<Self> {
        Ok(Self(shared(extend::EdgeFinder::new(check_rate(sample_rate)?))))
    }

    /// With `last`, the frequency at which the band ends.
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Option<f64>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |finder, _| {
            check_block(&samples).map(|()| finder.push(&samples))?;
            Ok(last.then(|| finder.edge()))
        })
    }
}

#[napi]
pub struct Extender {
    inner: Shared<engine::Extender>,
    #[napi(readonly)]
    pub adds_highs: bool,
}

#[napi]
impl Extender {
    #[napi(constructor, catch_unwind)]
    pub fn new(network: &Network, name: String, from: u32, to: u32, edge: f64) -> Result<Self> {
        let inner = engine::Extender::new(&network.inner, &name, from, to, edge as f32)?;
        Ok(Self { adds_highs: inner.adds_highs(), inner: shared(inner) })
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Float32Array> {
        let samples = samples.to_vec();
        job.step(&self.inner, move |extender, _| extender.push(&samples, last))
    }
}
