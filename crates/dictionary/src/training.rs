//! The observations that a dictionary is learned from.

use crate::analysis::Analysis;
use dsp::Recording;
use ndarray::{Array2, s};
use nmf::Clusters;
use support::Result;

/// The search solver fits cluster means of about this many seconds, so its dictionary learns from the same.
const CLUSTERED_SECONDS: usize = 3;
/// As many as the search pools a clip into.
const CLUSTERS: usize = 12;
/// Left out, or the atoms would learn the background. More would lose the faint consonants.
const QUIET_CLUSTERS: usize = 4;
/// The most elements that the training data may have (64 MB).
const TRAINING_SIZE: usize = 1 << 24;

impl Analysis {
    fn power(&self, samples: &[f32]) -> Array2<f32> {
        self.stft.power(samples).slice(s![.., self.bins()]).mapv(|power| power + 1e-6)
    }

    /// The training rows of one recording, which gets an equal share among `files`. `clustered` suits the search
    /// solver.
    pub fn training_rows(&self, recording: &Recording, files: usize, clustered: bool) -> Result<Array2<f32>> {
        self.stft.check_size(recording.samples().len())?;
        let most = TRAINING_SIZE / self.bins().len() / files.max(1);
        if clustered { self.cluster_rows(recording, most) } else { self.magnitude_rows(recording, most) }
    }

    /// Training rows for the penalized solver: magnitudes of up to `most` evenly spread frames.
    fn magnitude_rows(&self, recording: &Recording, most: usize) -> Result<Array2<f32>> {
        recording.require_sound(self.stft.size())?;
        Ok(thinned(self.power(recording.samples()), most).sqrt())
    }

    /// Training rows for the search solver: powers of the louder clusters, each at a geometric mean of 1.
    fn cluster_rows(&self, recording: &Recording, most: usize) -> Result<Array2<f32>> {
        recording.require_sound(self.stft.size())?;
        let mut rows = Array2::zeros((0, self.bins().len()));
        let length = (CLUSTERED_SECONDS * self.sample_rate as usize).max(self.stft.size());
        for piece in recording.samples().chunks(length).filter(|piece| piece.len() >= self.stft.size()) {
            let means = Clusters::new(self.power(piece).view(), CLUSTERS).means;
            for row in means.rows().into_iter().skip(QUIET_CLUSTERS * means.nrows() / CLUSTERS) {
                rows.push_row((&row / row.ln().mean().unwrap_or(0.0).exp()).view()).expect("rows of one length");
            }
        }
        Ok(thinned(rows, most))
    }
}

fn thinned(rows: Array2<f32>, most: usize) -> Array2<f32> {
    rows.slice(s![..;rows.nrows().div_ceil(most.max(1)).max(1), ..]).as_standard_layout().into_owned()
}
