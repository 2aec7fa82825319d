//! Sequences of features with a target for each frame, from CURRENNT's files.

use super::{Dataset, Example, Loaded};
use crate::task::Evaluated;
use fastrand::Rng;
use sequences::{DataSet, Design};
use serde::Deserialize;
use std::ops::Range;
use std::sync::Arc;
use support::{About, guarded, require};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    network: Design,
    training: String,
    /// With none, the last `validation_share` of the training sequences is held out.
    validation: Option<String>,
    validation_share: f64,
    /// The frames of the pieces that training sequences are cut into.
    truncate: Option<usize>,
}

/// The rows of a sequence, and those of a piece of it.
type Piece = [Range<usize>; 2];

struct Pieces {
    design: Arc<Design>,
    data: Arc<DataSet>,
    pieces: Vec<Piece>,
}

/// As in CURRENNT, a rest of up to half a piece stays with the last one.
fn cut(sequence: &Range<usize>, length: usize) -> impl Iterator<Item = Piece> {
    let count = ((2 * sequence.len() - 1) / length).div_ceil(2).max(1);
    let start = move |piece: usize| if piece == count { sequence.end } else { sequence.start + piece * length };
    (0..count).map(move |piece| [sequence.clone(), start(piece)..start(piece + 1)])
}

fn evaluate(design: &Design, data: &DataSet, rows: Range<usize>, outputs: &[f32]) -> Evaluated {
    let (&Design { objective, lag, .. }, width, count) = (design, usize::from(design.outputs), rows.len());
    let (mut gradients, mut loss, mut right) = (vec![0.0; outputs.len()], 0.0, 0);
    let frames = outputs.chunks_exact(width).zip(gradients.chunks_exact_mut(width)).skip(lag);
    for ((outputs, gradients), row) in frames.zip(rows) {
        let targets = data.targets.as_ref().and_then(|all| all.row(row).to_slice()).expect("checked as it was read");
        loss += objective.evaluate(outputs, targets, gradients) / count as f32;
        right += usize::from(objective.classifies() && objective.class(outputs) == targets[0] as usize);
    }
    let measure = objective.classifies().then_some(100.0 * right as f64 / count as f64);
    Evaluated { loss, gradients, measure, ..Evaluated::default() }
}

impl Pieces {
    fn example(&self, [sequence, rows]: &Piece) -> Example {
        let (design, data, rows) = (self.design.clone(), self.data.clone(), rows.clone());
        Example {
            features: design.input(&data, sequence, rows.clone()),
            weight: rows.len() as f32,
            evaluate: Box::new(move |_, outputs| evaluate(&design, &data, rows.clone(), outputs)),
        }
    }
}

impl Dataset for Pieces {
    fn draw(&self, _: u32, rng: &mut Rng) -> Example {
        self.example(&self.pieces[rng.usize(..self.pieces.len())])
    }

    fn size(&self) -> f64 {
        self.pieces.len() as f64
    }
}

fn read(path: &str, design: &Design) -> support::Result<Arc<DataSet>> {
    guarded(path, || {
        let data = DataSet::read(&formats::Source::at(path).about(path)?).about(path)?;
        require(data.targets.is_some(), "has neither targetClasses nor targetPatterns to learn").about(path)?;
        design.adopt(data).map(Arc::new).about(path)
    })
}

fn rows(data: &DataSet) -> Vec<Range<usize>> {
    data.sequences.iter().map(|sequence| sequence.frames.clone()).collect()
}

fn loaded(settings: Settings, steps: Vec<network::Step>) -> support::Result<Loaded> {
    let (design, path) = (Arc::new(settings.network), &settings.training);
    let data = read(path, &design)?;
    let mut sequences = rows(&data);
    let (other, held) = match &settings.validation {
        Some(path) => read(path, &design).map(|other| (other.clone(), rows(&other)))?,
        None => {
            require(sequences.len() > 1, "has one sequence, so it needs a validation file").about(path)?;
            let count = (settings.validation_share * sequences.len() as f64).ceil() as usize;
            (data.clone(), sequences.split_off(sequences.len() - count.clamp(1, sequences.len() - 1)))
        }
    };
    let split = |design: &Arc<Design>, data, sequences: Vec<Range<usize>>, length: Option<usize>, path: &str| {
        let pieces: Vec<Piece> = sequences.iter().flat_map(|rows| cut(rows, length.unwrap_or(rows.len()))).collect();
        let longest = pieces.iter().map(|[_, rows]| rows.len()).max().unwrap_or(0);
        sequences::check_length(&steps, longest).about(path).map(|()| Pieces { design: design.clone(), data, pieces })
    };
    let held = split(&design, other, held, None, settings.validation.as_ref().unwrap_or(path))?;
    let training = Box::new(split(&design, data, sequences, settings.truncate, path)?);
    let validation = held.pieces.iter().map(|piece| held.example(piece)).collect();
    Ok(Loaded { steps, training, validation, tables: 0, faults: Vec::new() })
}

pub(super) fn load(settings: Settings) -> Result<Loaded, String> {
    let steps = settings.network.plan().map_err(|cause| format!("The network {cause}"))?;
    loaded(settings, steps).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rest_of_up_to_half_a_piece_stays_with_the_last_one() {
        let lengths = |frames: usize| super::cut(&(5..5 + frames), 10).map(|[_, rows]| rows.len()).collect::<Vec<_>>();
        assert_eq!([3, 15, 16, 25, 30].map(lengths), [vec![3], vec![15], vec![10, 6], vec![10, 15], vec![10, 10, 10]]);
    }
}
