//! A trained network, and its predictions.

use crate::{DataSet, Design, Objective, Sequence};
use formats::limits::NETCDF_NUMBERS;
use network::{ModelFile, Stack};
use rayon::prelude::*;
use support::{Progress, Result, require};

/// Raise it when `Design` changes its meaning, and keep the old one for old files.
const FEATURE_VERSION: usize = 1;
/// The most numbers that a layer may hold for one sequence.
const MOST_NUMBERS: usize = 1 << 28;

pub struct Model {
    pub design: Design,
    pub stack: Stack,
}

pub struct Predictions {
    pub sequences: Vec<Sequence>,
    /// Frames × outputs, with the targets' standardization undone.
    pub outputs: Vec<f32>,
    /// Each frame's most probable class, in classification.
    pub classes: Vec<usize>,
    /// If there are targets: the per cent of frames whose class is right, or else the root of the mean squared error.
    pub accuracy: Option<f64>,
    pub rmse: Option<f64>,
}

/// Weighted errors count by their weights.
fn rmse(objective: Objective, outputs: &[f32], targets: &[f32], stdev: impl Fn(usize) -> f32) -> f64 {
    let (mut squares, mut count) = (0.0, 0.0);
    for (at, (&output, target)) in outputs.iter().zip(targets.chunks(objective.columns())).enumerate() {
        let (error, weight) = objective.error(output, target);
        squares += (f64::from(error) * f64::from(stdev(at))).powi(2);
        count += if objective == Objective::Weightedsse { f64::from(weight).powi(2) } else { 1.0 };
    }
    (squares / f64::max(count, f64::MIN_POSITIVE)).sqrt()
}

/// Refuses sequences whose layers' outputs would not fit in memory.
pub fn check_length(steps: &[network::Step], frames: usize) -> Result<()> {
    let widths =
        steps.iter().flat_map(|step| [step.input, step.output]).map(|[positions, channels]| positions * channels);
    let most = MOST_NUMBERS / widths.max().unwrap_or(1);
    require(frames <= most, format!("has a sequence of {frames} frames, and the limit for this network is {most}"))
}

impl Model {
    pub fn read(file: &ModelFile) -> network::Result<Self> {
        file.require("sequence", &[("version", FEATURE_VERSION)])?;
        let design: Design = file.described("network")?;
        Ok(Self { stack: Stack::read(&design.plan().map_err(network::Error::Unfit)?, file)?, design })
    }

    pub fn predict(&self, data: DataSet, progress: &Progress) -> Result<Predictions> {
        let Design { objective, lag, .. } = self.design;
        let (data, width) = (self.design.adopt(data)?, usize::from(self.design.outputs));
        let fits = data.inputs.nrows() * width <= NETCDF_NUMBERS;
        require(fits, format!("would give more than the limit of {NETCDF_NUMBERS} outputs"))?;
        let run = |Sequence { frames, .. }: &Sequence| {
            progress.check()?;
            check_length(self.stack.steps(), frames.len())?;
            Ok(self.stack.clone().run(&self.design.input(&data, frames, frames.clone())).split_off(lag * width))
        };
        let mut outputs = data.sequences.par_iter().map(run).collect::<Result<Vec<_>>>()?.concat();
        let frames = outputs.chunks_exact(width).filter(|_| objective.classifies());
        let classes: Vec<usize> = frames.map(|frame| objective.class(frame)).collect();
        let targets = data.targets.as_ref().and_then(|targets| targets.as_slice());
        let accuracy = targets.filter(|_| objective.classifies()).map(|targets| {
            let right = classes.iter().zip(targets).filter(|&(&class, &due)| class == due as usize).count();
            100.0 * right as f64 / classes.len() as f64
        });
        let stdev = |at: usize| data.scale.as_ref().map_or(1.0, |scale| scale.stdevs[at % width]);
        let rmse = targets.filter(|_| !objective.classifies()).map(|targets| rmse(objective, &outputs, targets, stdev));
        if let Some(scale) = &data.scale {
            outputs.iter_mut().enumerate().for_each(|(at, value)| *value = scale.plain(at % width, *value));
        }
        require(outputs.iter().all(|value| value.is_finite()), "has inputs so large that the outputs overflow")?;
        Ok(Predictions { sequences: data.sequences, outputs, classes, accuracy, rmse })
    }
}
