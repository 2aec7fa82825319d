//! Beamforming from the running spatial covariances of speech and noise.

use kernels::{Complexes, Factor, Hermitian, Reals, inner, mean_power, wide};

/// The covariances keep this share of themselves from frame to frame, and so remember about 3 s.
const FORGETTING: f32 = 0.995;
/// Diagonal loading, as a share of a covariance's power; and the least power, as a share of the frame's.
const LOADING: f32 = 1e-3;
const FLOOR: f32 = 1e-6;

/// The covariances of eight bins, for one group of microphones.
#[derive(Clone)]
struct Covariances {
    speech: Hermitian,
    noise: Hermitian,
}

struct Workspace {
    factor: Factor,
    both: Hermitian,
    white: Vec<Complexes>,
    column: Vec<Complexes>,
    steered: Vec<Complexes>,
}

impl Workspace {
    fn new(microphones: usize) -> Self {
        let [white, column, steered] = [(); 3].map(|()| vec![Complexes::default(); microphones]);
        Self { factor: Factor::new(microphones), both: Hermitian::zeros(microphones), white, column, steered }
    }
}

impl Covariances {
    fn new(microphones: usize) -> Self {
        Self { speech: Hermitian::zeros(microphones), noise: Hermitian::zeros(microphones) }
    }

    /// The MVDR beamformer (Capon, 1969). The first column of the speech's covariance steers it, so it sounds as the
    /// first microphone does; and before anything is learned, it is that microphone. The covariance that it minimizes
    /// holds the speech too, which keeps it from amplifying the speech's reverberation.
    #[inline(always)]
    fn form(&self, z: &[Complexes], Workspace { factor, both, white, column, steered }: &mut Workspace) -> Complexes {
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
    fn learn(&mut self, z: &[Complexes], share: Reals) {
        self.speech.update(FORGETTING, share * share, z);
        self.noise.update(FORGETTING, Reals::all(1.0) - share, z);
    }
}

/// The covariances of all bins. A frame is packs × microphones.
pub(super) struct Beams {
    microphones: usize,
    groups: Vec<Vec<usize>>,
    /// Packs × groups.
    covariances: Vec<Covariances>,
    workspace: Workspace,
    /// One group's share of a pack.
    z: Vec<Complexes>,
}

#[inline(always)]
fn gather(z: &mut [Complexes], pack: &[Complexes], group: &[usize]) {
    z.iter_mut().zip(group).for_each(|(part, &microphone)| *part = pack[microphone]);
}

impl Beams {
    pub fn new(microphones: usize, packs: usize) -> Self {
        let groups = spatial_mixture::groups(microphones);
        let size = groups[0].len();
        let covariances = vec![Covariances::new(size); packs * groups.len()];
        Self { microphones, groups, covariances, workspace: Workspace::new(size), z: vec![Complexes::default(); size] }
    }

    /// `shares` are those of the speech in each pack.
    pub fn learn(&mut self, frame: &[Complexes], shares: &[Reals]) {
        let packs = self.covariances.chunks_exact_mut(self.groups.len()).zip(frame.chunks_exact(self.microphones));
        wide!(for ((covariances, pack), &share) in packs.zip(shares) {
            for (covariances, group) in covariances.iter_mut().zip(&self.groups) {
                gather(&mut self.z, pack, group);
                covariances.learn(&self.z, share);
            }
        });
    }

    /// The mean of the groups' MVDR beamformers, for each pack.
    pub fn form(&mut self, frame: &[Complexes]) -> Vec<Complexes> {
        let (count, mut formed) = (self.groups.len(), Vec::with_capacity(frame.len() / self.microphones));
        wide!(
            for (covariances, pack) in self.covariances.chunks_exact(count).zip(frame.chunks_exact(self.microphones)) {
                let mut sum = Complexes::default();
                for (covariances, group) in covariances.iter().zip(&self.groups) {
                    gather(&mut self.z, pack, group);
                    sum = sum + covariances.form(&self.z, &mut self.workspace);
                }
                formed.push(sum * Reals::all(1.0 / count as f32));
            }
        );
        formed
    }

    /// The speech's covariance of each microphone with the first, as a frame.
    pub fn first_column(&mut self) -> Vec<Complexes> {
        let mut frame = vec![Complexes::default(); self.covariances.len() / self.groups.len() * self.microphones];
        for (covariances, pack) in
            self.covariances.chunks_exact(self.groups.len()).zip(frame.chunks_exact_mut(self.microphones))
        {
            for (covariances, group) in covariances.iter().zip(&self.groups) {
                covariances.speech.first_column(&mut self.z);
                group.iter().zip(&self.z).for_each(|(&microphone, &value)| pack[microphone] = value);
            }
        }
        frame
    }
}
