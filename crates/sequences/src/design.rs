//! A model's metadata, and how a data set becomes its input and its targets.

use crate::{DataSet, Objective, Scale};
use ndarray::Array2;
use network::{Layer, Step};
use serde::Deserialize;
use std::ops::Range;
use support::{Result, require, unusable};

/// Frames of context on either side, and of lag.
const FARTHEST: usize = 100;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Design {
    pub objective: Objective,
    /// The frames before and after each one that are a part of its input.
    pub context: [usize; 2],
    /// The frames by which an output comes after its input.
    pub lag: usize,
    pub outputs: u16,
    pub input_scale: Scale,
    /// What the targets that it was trained on were standardized by.
    pub output_scale: Option<Scale>,
    /// The classes.
    pub labels: Vec<String>,
    pub layers: Vec<Layer>,
}

impl Scale {
    fn is_of(&self, columns: usize) -> bool {
        (self.means.len(), self.stdevs.len()) == (columns, columns)
            && self.means.iter().chain(&self.stdevs).all(|number| number.is_finite())
    }

    /// One entry for each output, from a file that may have one for each column of its targets.
    fn of_outputs(&self, outputs: usize) -> Option<Self> {
        let step = [1, 2].into_iter().find(|step| self.is_of(step * outputs))?;
        let thinned = |numbers: &[f32]| numbers.iter().copied().step_by(step).collect();
        Some(Self { means: thinned(&self.means), stdevs: thinned(&self.stdevs) })
    }

    pub(crate) fn plain(&self, column: usize, value: f32) -> f32 {
        value * self.stdevs[column] + self.means[column]
    }

    fn standardized(&self, column: usize, value: f32) -> f32 {
        if self.stdevs[column] > 0.0 { (value - self.means[column]) / self.stdevs[column] } else { 0.0 }
    }
}

impl Design {
    fn features(&self) -> usize {
        self.input_scale.means.len()
    }

    pub fn plan(&self) -> std::result::Result<Vec<Step>, String> {
        let (outputs, classes) = (usize::from(self.outputs), self.labels.len());
        if self.context.iter().chain([&self.lag]).any(|&frames| frames > FARTHEST) {
            return Err(format!("has a context or a lag of more than {FARTHEST} frames"));
        }
        let is_whole = self.output_scale.iter().all(|scale| scale.of_outputs(outputs).is_some());
        if self.features() == 0 || !self.input_scale.is_of(self.features()) || !is_whole {
            return Err("has means and standard deviations that do not fit its inputs and outputs".into());
        }
        let fits = match self.objective {
            Objective::BinaryClassification => (outputs, classes) == (1, 2),
            Objective::MulticlassClassification => outputs == classes,
            _ => classes == 0,
        };
        if !fits {
            return Err(format!("has {outputs} output(s) and an objective that do not suit {classes} classes"));
        }
        let wanted = self.objective.last_activation();
        let ends_well = |last: &Layer| last.activation == wanted && last.skip.is_none() && last.times.is_none();
        if let Some(wanted) = wanted.filter(|_| !self.layers.last().is_some_and(ends_well)) {
            return Err(
                format!("must end with a {wanted:?} layer, since its objective takes probabilities").to_lowercase()
            );
        }
        let width = self.features() * (self.context[0] + 1 + self.context[1]);
        network::plan(&self.layers, [1, width], [1, outputs])
    }

    fn relabel(&self, classes: &mut Array2<f32>, labels: &[String]) -> Result<()> {
        let is_unnamed =
            |labels: &[String]| labels.iter().enumerate().all(|(index, label)| *label == index.to_string());
        let by_number = is_unnamed(labels) || is_unnamed(&self.labels) || labels == self.labels;
        let own = |class: usize| match by_number {
            true => (class < self.labels.len()).then_some(class),
            false => self.labels.iter().position(|own| *own == labels[class]),
        };
        let known: Vec<_> = (0..labels.len()).map(own).collect();
        for class in classes {
            match known[*class as usize] {
                Some(own) => *class = own as f32,
                None => {
                    return unusable(format!(
                        "has the class {:.40}, which the model does not know",
                        labels[*class as usize]
                    ));
                }
            }
        }
        Ok(())
    }

    /// Standardizes the inputs, and brings the targets to the model's classes or to its standardization. The data
    /// set's `scale` is then that of the outputs.
    pub fn adopt(&self, mut data: DataSet) -> Result<DataSet> {
        let (features, outputs, step) = (self.features(), usize::from(self.outputs), self.objective.columns());
        let found = data.inputs.ncols();
        require(found == features, format!("has {found} features a frame, but the model takes {features}"))?;
        data.inputs
            .indexed_iter_mut()
            .for_each(|((_, column), value)| *value = self.input_scale.standardized(column, *value));
        let [ours, theirs] = [&self.output_scale, &data.scale]
            .map(|scale| scale.as_ref().filter(|_| self.objective.is_scaled()).map(|scale| scale.of_outputs(outputs)));
        require(theirs != Some(None), format!("has outputMeans that are not one for each of {outputs} outputs"))?;
        let [ours, theirs] = [ours.flatten(), theirs.flatten()];
        if let Some(targets) = &mut data.targets {
            match (self.objective.classifies(), data.labels.is_empty()) {
                (true, true) => return unusable("has numbers as its targets, but the model tells classes"),
                (false, false) => {
                    return unusable("has classes as its targets, but the model's objective takes numbers");
                }
                (true, false) => self.relabel(targets, &data.labels)?,
                (false, true) => {
                    let (found, due) = (targets.ncols(), step * outputs);
                    require(
                        found == due,
                        format!("has {found} targets a frame, but the model's objective takes {due}"),
                    )?;
                    let is_fit = self.objective != Objective::Ce || targets.iter().all(|&share| share >= 0.0);
                    require(is_fit, "has negative targets, but the objective ce takes probabilities")?;
                }
            }
            if let Some((ours, theirs)) = ours.as_ref().zip(theirs.as_ref()).filter(|(ours, theirs)| ours != theirs) {
                for ((_, column), value) in targets.indexed_iter_mut().filter(|((_, column), _)| column % step == 0) {
                    *value = ours.standardized(column / step, theirs.plain(column / step, *value));
                }
            }
        }
        Ok(DataSet { scale: ours.or(theirs), labels: self.labels.clone(), ..data })
    }

    /// The network's input for some rows of a `sequence`, and `lag` more. Context beyond its ends repeats them.
    pub fn input(&self, data: &DataSet, sequence: &Range<usize>, rows: Range<usize>) -> Vec<f32> {
        let [before, after] = self.context;
        let mut input = Vec::with_capacity((rows.len() + self.lag) * (before + 1 + after) * self.features());
        for row in rows.start..rows.end + self.lag {
            for shifted in row..=row + before + after {
                input.extend(data.inputs.row(shifted.saturating_sub(before).clamp(sequence.start, sequence.end - 1)));
            }
        }
        input
    }
}
