//! The second look: a small bidirectional GRU tells, for one person at a time, in which frames they speak. It is
//! target-speaker voice activity detection (Medennikov et al., 2020), and `scripts/training/resegmentation.py` defines it.

use crate::clusters::Cluster;
use crate::evidence::{Evidence, FRAMES};
use crate::features::{FEATURES, Features};
use network::{Error, Layer, ModelFile, Stack, plan, sigmoid};
use rayon::prelude::*;
use speech::Networks;
use support::{Progress, Result};

const FILE: &str = "resegmentation.npz";
/// The steps that are decided at once, and those to either side that the network sees besides.
const CHUNK: usize = 400;
const CONTEXT: usize = 40;

pub(crate) struct Resegmenter(Stack);

impl Resegmenter {
    pub fn read(networks: &Networks) -> Result<Self> {
        networks.network(FILE, |file: &ModelFile| {
            file.require("resegmentation", &[("features", FEATURES), ("frames", FRAMES)])?;
            let steps =
                plan(&file.described::<Vec<Layer>>("layers")?, [1, FEATURES], [1, FRAMES]).map_err(Error::Unfit)?;
            Stack::read(&steps, file).map(Self)
        })
    }

    /// For each person and frame, the probability that they speak.
    pub fn probabilities(
        &self,
        evidence: &Evidence,
        clusters: &[Cluster],
        progress: &Progress,
    ) -> Result<Vec<Vec<f32>>> {
        let (features, steps) = (Features::new(evidence, clusters), evidence.steps());
        let chunk = |first: usize| {
            progress.check()?;
            let (seen, own) =
                (first.saturating_sub(CONTEXT)..steps.min(first + CHUNK + CONTEXT), CHUNK.min(steps - first));
            let decide = |rows: Vec<f32>| {
                let logits = self.0.clone().run(&rows);
                logits[(first - seen.start) * FRAMES..][..own * FRAMES].iter().copied().map(sigmoid).collect()
            };
            Ok(features.of(seen.clone()).into_iter().map(decide).collect())
        };
        let chunks: Vec<Vec<Vec<f32>>> = (0..steps).into_par_iter().step_by(CHUNK).map(chunk).collect::<Result<_>>()?;
        Ok((0..clusters.len())
            .map(|person| chunks.iter().flat_map(|chunk| &chunk[person]).copied().collect())
            .collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::resegment::Resegmenter;
    use network::ModelFile;
    use speech::Networks;

    #[test]
    fn it_gives_what_the_training_code_gives() {
        let networks = Networks::new(std::sync::Arc::new(|file| std::fs::read(format!("../../models/{file}"))));
        let fixture = ModelFile::from_bytes(std::fs::read("tests/fixtures/resegmentation.npz").unwrap()).unwrap();
        let found = Resegmenter::read(&networks).unwrap().0.run(&fixture.numbers("features").unwrap());
        let expected = fixture.numbers("logits").unwrap();
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 2e-3), "{found:?}");
    }
}
