//! A beam from the running covariances of speech and noise.

use kernels::{Complexes, Factor, Hermitian, Reals, inner, mean_power};

/// The covariances keep this share of themselves from frame to frame, and so remember about 3 s.
const FORGETTING: f32 = 0.995;
/// Diagonal loading, as a share of a covariance's power; and the least power, as a share of the frame's.
const LOADING: f32 = 1e-3;
const FLOOR: f32 = 1e-6;
/// How much the noise that is left counts against the speech that is changed. Near 0, a dry talker gets the MVDR beam.
const NOISE_WEIGHT: f32 = 0.15;

/// Of eight bins.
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

    /// The speech-distortion-weighted form of the MVDR beam (Spriet, Moonen and Wouters, 2004), which also keeps the
    /// speech's echo, and so sounds as the first microphone does. Before anything is learned, it is that microphone.
    #[inline(always)]
    pub fn form(
        &self,
        z: &[Complexes],
        Workspace { factor, both, white, column, steered }: &mut Workspace,
    ) -> Complexes {
        both.set_sum([(Reals::all(1.0), &self.speech), (Reals::all(NOISE_WEIGHT), &self.noise)]);
        let loading = (both.mean_diagonal() + mean_power(z) * FLOOR + 1e-24) * LOADING;
        self.speech.first_column(column);
        column[0].re += loading;
        factor.set(both, loading);
        factor.whiten(z, white);
        factor.whiten(column, steered);
        inner(steered, white)
    }

    /// `share` of the frame's power is speech. Its square counts, since noise in the speech's covariance would be kept.
    #[inline(always)]
    pub fn learn(&mut self, z: &[Complexes], share: Reals) {
        self.speech.update(FORGETTING, share * share, z);
        self.noise.update(FORGETTING, Reals::all(1.0) - share, z);
    }
}
