//! Two beams from the running covariances of speech and noise. `scripts/training/post_filter.py` computes the same.

use kernels::{Complexes, Factor, Hermitian, Reals, inner, mean_power};

/// The covariances keep this share of themselves from frame to frame, and so remember about 3 s.
const FORGETTING: f32 = 0.995;
/// Diagonal loading, as a share of a covariance's power; and the least power, as a share of the frame's.
const LOADING: f32 = 1e-3;
const FLOOR: f32 = 1e-6;

/// Of eight bins.
#[derive(Clone)]
pub(super) struct Covariances {
    pub speech: Hermitian,
    noise: Hermitian,
    /// Frames that the noise's is the sum of.
    weight: Reals,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Formed {
    /// The first microphone, the MVDR beam (Capon, 1969), and the multichannel Wiener filter (Doclo and Moonen, 2002).
    pub parts: [Complexes; 3],
    /// How unlike the speech and how unlike the noise the frame's shape is; its level over the noise; and the long-term SNR.
    pub cues: [Reals; 4],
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
        Self { speech: Hermitian::zeros(microphones), noise: Hermitian::zeros(microphones), weight: Reals::all(1e-3) }
    }

    /// The frame is heard with the covariances of those before it, so it cannot cancel itself. The speech's first
    /// column steers the beam, which therefore sounds as the first microphone does.
    #[inline(always)]
    pub fn form(&self, z: &[Complexes], Workspace { factor, both, white, column, steered }: &mut Workspace) -> Formed {
        let (power, count) = (mean_power(z) + 1e-20, z.len() as f32);
        let (voiced, unvoiced) =
            (self.speech.mean_diagonal() + power * FLOOR, self.noise.mean_diagonal() + power * FLOOR);
        self.speech.first_column(column);
        let logs = factor.set(&self.speech, voiced * LOADING);
        let unlike_speech = (factor.whiten(z, white) / count / power + 1e-20).ln() + logs;
        let logs = factor.set(&self.noise, unvoiced * LOADING);
        let surprise = factor.whiten(z, white) / count + 1e-20;
        let strength = factor.whiten(column, steered) + 1e-30;
        let mvdr = inner(steered, white) * (column[0].re / strength);
        let cues =
            [unlike_speech, (surprise / power).ln() + logs, (surprise * self.weight).ln(), (voiced / unvoiced).ln()];
        both.set_sum([(Reals::all(1.0), &self.speech), (Reals::all(1.0), &self.noise)]);
        factor.set(both, (voiced + unvoiced) * LOADING);
        factor.whiten(z, white);
        factor.whiten(column, steered);
        Formed { parts: [z[0], mvdr, inner(steered, white)], cues }
    }

    /// `share` of the frame's power is speech.
    #[inline(always)]
    pub fn learn(&mut self, z: &[Complexes], share: Reals) {
        let rest = Reals::all(1.0) - share;
        self.speech.update(FORGETTING, share, z);
        self.noise.update(FORGETTING, rest, z);
        self.weight = self.weight * FORGETTING + rest;
    }
}
