//! The steering vector of each direction that is tried, and how they map to the grid.

use super::noise::Whitening;
use device::Grid;
use dsp::Complex32;
use kernels::{Complexes, LANES, Reals, wide};
use speech::RATE;
use speech::direct_path::BINS;
use speech::frames::WINDOW;
use std::f32::consts::TAU;
use std::sync::Arc;

pub(super) fn hertz(bin: usize) -> f32 {
    (bin * RATE as usize) as f32 / WINDOW as f32
}

/// The squared inner product of one vector with each of a pack of them.
#[inline(always)]
pub(super) fn shared_power(pack: &[Complexes], vector: &[Complex32]) -> Reals {
    let mut shared = Complexes::default();
    for (part, value) in pack.iter().zip(vector) {
        shared = shared + part.against(Complexes { re: Reals::all(value.re), im: Reals::all(value.im) });
    }
    shared.power()
}

pub(super) struct Hypothesis {
    pub angle: f32,
    pub elevation: f32,
    /// Complex frequency responses: microphones × bins.
    pub responses: Vec<Vec<Complex32>>,
}

impl Hypothesis {
    /// `delays` are in seconds.
    pub fn delayed(angle: f32, elevation: f32, delays: &[f32]) -> Self {
        let response = |delay: &f32| (0..BINS).map(|bin| Complex32::cis(-TAU * hertz(bin) * delay)).collect();
        Self { angle, elevation, responses: delays.iter().map(response).collect() }
    }
}

#[derive(Clone)]
pub(super) struct Templates {
    pub microphones: usize,
    pub angles: Vec<f32>,
    pub elevations: Vec<f32>,
    /// Steering vectors of unit length over the microphones: bins × packs of hypotheses × microphones. The last pack is
    /// padded with zeros. With a whitening, the whitened ones follow as further bins.
    vectors: Vec<Complexes>,
    /// For each bin, how far directions are from each other on average: 0 if they cannot be told apart, and at most 1.
    pub contrast: Vec<f32>,
    /// Each point of the grid that a ring covers, with four hypotheses round it and their weights.
    blends: Vec<(usize, [usize; 4], [f32; 4])>,
    points: usize,
    /// The array's microphones that they are for, and what the sound must pass through to fit them.
    kept: Vec<usize>,
    pub whitening: Option<Arc<Whitening>>,
}

impl Templates {
    pub fn new(rings: &[Vec<Hypothesis>], grid: &Grid) -> Self {
        let all: Vec<&Hypothesis> = rings.iter().flatten().collect();
        let (microphones, packs) = (all[0].responses.len(), all.len().div_ceil(LANES));
        let mut vectors = vec![Complexes::default(); BINS * packs * microphones];
        for (index, hypothesis) in all.iter().enumerate() {
            for (microphone, response) in hypothesis.responses.iter().enumerate() {
                for (bin, value) in response.iter().enumerate() {
                    let pack = &mut vectors[(bin * packs + index / LANES) * microphones + microphone];
                    (pack.re.0[index % LANES], pack.im.0[index % LANES]) = (value.re, value.im);
                }
            }
        }
        let (mut blends, mut first) = (Vec::new(), 0);
        for ring in rings {
            blends.extend(blends_of(ring, first, grid));
            first += ring.len();
        }
        let (angles, elevations) = all.iter().map(|hypothesis| (hypothesis.angle, hypothesis.elevation)).unzip();
        let (points, kept) = (grid.points.len(), (0..microphones).collect());
        Self { microphones, angles, elevations, vectors, contrast: Vec::new(), blends, points, kept, whitening: None }
            .scaled()
    }

    /// The templates of these microphones alone.
    pub fn only(&self, kept: &[usize]) -> Self {
        let vectors =
            self.vectors.chunks_exact(self.microphones).flat_map(|all| kept.iter().map(|&microphone| all[microphone]));
        Self {
            microphones: kept.len(),
            angles: self.angles.clone(),
            elevations: self.elevations.clone(),
            vectors: vectors.collect(),
            contrast: Vec::new(),
            blends: self.blends.clone(),
            points: self.points,
            kept: kept.to_vec(),
            whitening: None,
        }
        .scaled()
    }

    /// Also for sound that has passed through a whitening.
    pub fn whitened(&self, whitening: Whitening) -> Self {
        let mut both = Self { whitening: Some(Arc::new(whitening)), ..self.clone() };
        both.add_whitened();
        both.scaled()
    }

    /// The levels of whitened sound are not compressed, so neither are these.
    fn add_whitened(&mut self) {
        let (length, Some(whitening)) = (self.vectors.len(), &self.whitening) else { return };
        self.vectors.extend_from_within(..);
        for (bin, vectors) in self.vectors[length..].chunks_exact_mut(length / BINS).enumerate() {
            vectors.iter_mut().for_each(|part| *part = *part * part.power().map(f32::sqrt));
            whitening.apply_at(bin, vectors);
        }
    }

    /// Other hypotheses for the same sound, each as the seconds of delay at all the array's microphones. They fill
    /// whole packs, and have no angles.
    pub fn with_delays(&self, delays: &[Vec<f32>]) -> Self {
        let turn = |pack: &[Vec<f32>], microphone: usize| {
            Complexes::of(|lane| Complex32::cis(TAU * hertz(1) * pack[lane][microphone]))
        };
        let turns: Vec<Complexes> = delays
            .chunks_exact(LANES)
            .flat_map(|pack| self.kept.iter().map(move |&microphone| turn(pack, microphone)))
            .collect();
        let mut vectors = vec![Complexes::of(|_| Complex32::ONE); BINS * turns.len()];
        wide!(for at in turns.len()..vectors.len() {
            vectors[at] = vectors[at - turns.len()].against(turns[at % turns.len()]);
        });
        let mut others = Self {
            microphones: self.microphones,
            angles: vec![0.0; delays.len()],
            elevations: Vec::new(),
            vectors,
            contrast: self.contrast.clone(),
            blends: Vec::new(),
            points: 0,
            kept: self.kept.clone(),
            whitening: self.whitening.clone(),
        };
        others.add_whitened();
        others.normalize();
        others
    }

    fn normalize(&mut self) {
        wide!(for vector in self.vectors.chunks_exact_mut(self.microphones) {
            let scale = Reals::all(1.0) / (kernels::inner(vector, vector).re + 1e-30).map(f32::sqrt);
            vector.iter_mut().for_each(|part| *part = *part * scale);
        });
    }

    fn scaled(mut self) -> Self {
        self.normalize();
        // The mean of |aᴴb|² over all pairs is the squared norm of the mean of a·aᴴ.
        let contrast = |bin: usize| {
            let mean = |a: usize, b: usize| {
                let sum = self.at(bin).fold(Complexes::default(), |sum, vector| sum + vector[a].against(vector[b]));
                Complex32::new(sum.re.0.iter().sum(), sum.im.0.iter().sum()).norm_sqr()
            };
            let pairs = (0..self.microphones).flat_map(|a| (0..self.microphones).map(move |b| mean(a, b)));
            (1.0 - pairs.sum::<f32>() / (self.angles.len() as f32).powi(2)).max(0.0)
        };
        self.contrast = (0..self.vectors.len() / (self.packs() * self.microphones)).map(contrast).collect();
        self
    }

    pub fn packs(&self) -> usize {
        self.angles.len().div_ceil(LANES)
    }

    /// The steering vectors of one bin, in packs.
    #[inline(always)]
    pub fn at(&self, bin: usize) -> std::slice::ChunksExact<'_, Complexes> {
        let size = self.packs() * self.microphones;
        self.vectors[bin * size..][..size].chunks_exact(self.microphones)
    }

    pub fn vector(&self, bin: usize, hypothesis: usize) -> impl Iterator<Item = Complex32> + '_ {
        let (pack, lane) = (self.at(bin).nth(hypothesis / LANES).unwrap_or_default(), hypothesis % LANES);
        pack.iter().map(move |part| part.lane(lane))
    }

    /// Interpolates a score for each hypothesis to the points of the grid, each at its best elevation.
    pub fn profile(&self, scores: &[f32]) -> Vec<f32> {
        let mut profile = vec![0f32; self.points];
        for (point, around, weights) in &self.blends {
            let score = around.iter().zip(weights).map(|(&hypothesis, weight)| scores[hypothesis] * weight).sum();
            profile[*point] = profile[*point].max(score);
        }
        profile
    }
}

/// Catmull and Rom's cubic (1974), whose peak, unlike a straight line's, can lie between two hypotheses.
fn blends_of(ring: &[Hypothesis], first: usize, grid: &Grid) -> Vec<(usize, [usize; 4], [f32; 4])> {
    let ring_grid = Grid::new(&ring.iter().map(|hypothesis| hypothesis.angle).collect::<Vec<_>>());
    let previous = ring_grid.previous();
    let blend = |(index, point): (usize, &device::Point)| {
        let position = ring_grid.locate(point.angle)?;
        let (here, there, t) = (position.direction, ring_grid.next[position.direction], position.fraction);
        let weights = [
            -t + 2.0 * t * t - t.powi(3),
            2.0 - 5.0 * t * t + 3.0 * t.powi(3),
            t + 4.0 * t * t - 3.0 * t.powi(3),
            t.powi(3) - t * t,
        ];
        Some((
            index,
            [previous[here], here, there, ring_grid.next[there]].map(|at| first + at),
            weights.map(|weight| weight / 2.0),
        ))
    };
    grid.points.iter().enumerate().filter_map(blend).collect()
}
