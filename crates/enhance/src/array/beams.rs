//! Beamforming from the running spatial covariances of speech and noise.

use kernels::{Complexes, Factor, Hermitian, Reals, inner, mean_power};

/// The covariances keep this share of themselves from frame to frame, and so remember about 3 s.
const FORGETTING: f32 = 0.995;
/// Diagonal loading, as a share of a covariance's power; and the least power, as a share of the frame's.
const LOADING: f32 = 1e-3;
const FLOOR: f32 = 1e-6;

/// The covariances of eight bins.
#[derive(Clone)]
pub(super) struct Covariances {
    pub speech: Hermitian,
    noise: Hermitian,
}

pub(super) struct Workspace {
    factor: Factor,
    both: Hermitian,
    white: Vec<Complexes>,
    column: Vec<Complexes>,
    steered: Vec<Complexes>,
}

impl Workspace {
    pub fn new(microphones: usize) -> Self {
        let [white, column, steered] = [(); 3].map(|()| vec![Complexes::default(); microphones]);
        Self { factor: Factor::new(microphones), both: Hermitian::zeros(microphones), white, column, steered }
    }
}

impl Covariances {
    pub fn new(microphones: usize) -> Self {
        Self { speech: Hermitian::zeros(microphones), noise: Hermitian::zeros(microphones) }
    }

    /// The MVDR beamformer (Capon, 1969). The first column of the speech's covariance steers it, so it sounds as the
    /// first microphone does; and before anything is learned, it is that microphone. The covariance that it minimizes
    /// holds the speech too, which keeps it from amplifying the speech's reverberation.
    #[inline(always)]
    pub fn form(
        &self,
        z: &[Complexes],
        Workspace { factor, both, white, column, steered }: &mut Workspace,
    ) -> Complexes {
        both.set_sum([(Reals::all(1.0), &self.speech), (Reals::all(1.0), &self.noise)]);
        let loading = (both.mean_diagonal() + mean_power(z) * FLOOR + 1e-24) * LOADING;
        self.speech.first_column(column);
        column[0].re += loading;
        factor.set(both, loading);
        factor.whiten(z, white);
        let strength = factor.whiten(column, steered) + 1e-36;
        inner(steered, white) * (column[0].re / strength)
    }

    /// `share` of the frame's power is speech. Its square counts, since noise in the speech's covariance would be kept.
    #[inline(always)]
    pub fn learn(&mut self, z: &[Complexes], share: Reals) {
        self.speech.update(FORGETTING, share * share, z);
        self.noise.update(FORGETTING, Reals::all(1.0) - share, z);
    }
}
