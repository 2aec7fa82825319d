//! What is known of each person once the segments are clustered.

use crate::clustering::{Label, by_person};
use crate::evidence::Evidence;
use crate::paths::Path;
use crate::segments::Segment;
use speech::voice::{Embedding, SIZE};

#[derive(Clone)]
pub struct Cluster {
    pub(crate) path: Path,
    /// For each step, from 0 to 1: how surely they speak in it.
    pub(crate) speaking: Vec<f32>,
}

/// In the order of their labels.
pub fn clusters(evidence: &Evidence, segments: &[Segment], labels: &[Option<Label>]) -> Vec<Cluster> {
    let cluster = |own: Vec<(&Segment, Label)>| {
        let mut speaking = vec![0.0; evidence.steps()];
        own.iter().for_each(|(segment, _)| speaking[segment.steps.clone()].fill(1.0));
        Cluster { path: Path::new(evidence, own), speaking }
    };
    by_person(segments, labels).into_iter().map(cluster).collect()
}

impl Cluster {
    /// For each step, from 0 to 1: how surely they speak in it.
    pub fn speaking(&self) -> &[f32] {
        &self.speaking
    }
}

/// Adds `weight` times an embedding to a sum.
pub(crate) fn add(sum: &mut Embedding, embedding: &Embedding, weight: f32) {
    (0..SIZE).for_each(|at| sum[at] += weight * embedding[at]);
}
