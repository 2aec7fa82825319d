//! A source's elevation. With a geometry the search tries only a few, so its bins vote again, among many at its azimuth.

use super::bins::TfBin;
use super::fit;
use super::prepared::ArraySearch;
use super::templates::hertz;
use super::votes::Voted;
use device::{Geometry, Microphones};
use kernels::{dot, softmax};

/// The degrees that are tried on a solid array, and the cosines of elevation on a flat one, which hears only those.
/// Errors in its positions can make a cosine more than 1.
const ELEVATIONS: [f32; 2] = [-85.0, 85.0];
const COSINES: [f32; 2] = [0.12, 1.08];
/// Reflections, above all the ceiling's, shorten a flat array's delays by this share of their incoherence. An array
/// wider than the second figure, in metres, resolves more of them. The cosine's standard deviation is the third figure,
/// plus the fourth's share of the incoherence. They were chosen on `sky` of `make_sounds.py --split train`.
const SHORTENING: f32 = 0.16;
const UNRESOLVED: f32 = 0.07;
const SPREAD: [f32; 2] = [0.03, 0.06];

impl ArraySearch {
    /// `talkers` are hypotheses of the templates, with this source's first. `None` for a line, and for an array that was
    /// measured at one elevation.
    pub(super) fn elevation(&self, heard: Voted, talkers: &[usize], angle: f32) -> Option<f32> {
        match &self.array.microphones {
            Microphones::Geometry(geometry) => {
                (!geometry.is_line()).then(|| (10.0 * of_geometry(geometry, heard, talkers, angle)).round() / 10.0)
            }
            Microphones::Measured(_) => self.has_elevations.then(|| heard.2.elevations[talkers[0]]),
        }
    }
}

/// The highs are weighted up, since their beams are narrow enough to leave a reflection out.
fn emphasis(tf_bin: &TfBin) -> f32 {
    tf_bin.weight * hertz(tf_bin.bin)
}

fn of_geometry(geometry: &Geometry, (tf_bins, votes, templates): Voted, talkers: &[usize], angle: f32) -> f32 {
    let is_flat = geometry.is_flat();
    let count = 16 * ((geometry.width() / 0.1).ceil() as usize + usize::from(!is_flat)).min(4);
    let [first, last] = if is_flat { COSINES } else { ELEVATIONS };
    let value = |index: f32| first + (last - first) * index / (count - 1) as f32;
    let delays = |index: usize| {
        let value = value(index as f32);
        let (elevation, scale) =
            if is_flat { (value.min(1.0).acos().to_degrees(), value.max(1.0)) } else { (value, 1.0) };
        geometry.delays(angle, elevation, Geometry::DISTANCE).iter().map(|delay| delay * scale).collect()
    };
    let (others, owned) =
        (templates.with_delays(&(0..count).map(delays).collect::<Vec<_>>()), votes.owned(talkers, tf_bins.frames));
    let scores = votes.again(tf_bins, &others, |tf_bin| emphasis(tf_bin) * f32::from(owned[tf_bin.frame]));
    let best = kernels::ranked(&scores)[0];
    let found = value(vertex(&scores, best));
    if !is_flat {
        return found;
    }
    let misfit = fit::misfit(tf_bins, &owned, &others, best, |tf_bin| emphasis(tf_bin) * hertz(tf_bin.bin));
    // It is 1 where the bins have nothing to do with the steering vectors.
    let incoherence = (misfit / (1.0 - 1.0 / templates.microphones as f32)).clamp(0.0, 1.0);
    let kept = 1.0 - SHORTENING * (UNRESOLVED / geometry.width()).min(1.0) * incoherence;
    expected_elevation(found.min(kept + SPREAD[0]) / kept, SPREAD[0] + SPREAD[1] * incoherence)
}

/// Of the parabola through a peak and its neighbours.
fn vertex(scores: &[f32], peak: usize) -> f32 {
    let Some(&[before, here, after]) = scores.get(peak.wrapping_sub(1)..peak + 2) else { return peak as f32 };
    peak as f32 + 0.5 * (after - before) / (2.0 * here - before - after + 1e-20)
}

/// The mean of the posterior. Near the array's plane the cosine hardly changes, so the answer stays a few degrees over it.
fn expected_elevation(cosine: f32, spread: f32) -> f32 {
    let elevations: Vec<f32> = (0..30).map(|index| 1.5 + 3.0 * index as f32).collect();
    let log_likelihood = |elevation: &f32| -0.5 * ((cosine - elevation.to_radians().cos()) / spread).powi(2);
    dot(&softmax(&elevations.iter().map(log_likelihood).collect::<Vec<_>>()), &elevations)
}
