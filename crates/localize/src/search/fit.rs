//! The NMF's misfit: the divergence that is left when only a hypothesis' directions may explain the clip.

use super::clip::Clip;
use super::evidence::Evidence;
use super::likelihood_map::LikelihoodMap;
use super::prepared::Search;
use super::templates::Templates;
use kernels::flat;
use ndarray::{Array1, aview1};
use nmf::{Clusters, Observed, Updates};
use rayon::prelude::*;
use speech::frames::Usable;

pub(super) struct Fit<'a> {
    search: &'a Search,
    clusters: Clusters,
    usable: Usable,
    templates: &'a Templates,
    map: &'a LikelihoodMap,
    diffuse: Array1<f32>,
}

impl<'a> Fit<'a> {
    pub fn new(search: &'a Search, clip: &Clip, evidence: &'a Evidence, clusters: usize) -> Self {
        let mut clusters = Clusters::new(clip.frames.power.view(), clusters);
        // A bin that is all floor, in the data and in the model, adds nothing to the divergence.
        for bin in (0..clip.usable.len()).filter(|&bin| clip.usable[bin] == 0.0) {
            clusters.means.column_mut(bin).fill(1.0);
            clusters.noise[bin] = 1.0;
        }
        // The misfit is a mean over frames and bins, so that a clip's length does not change its weight.
        let elements = clusters.sizes.iter().sum::<f32>() * clip.usable.iter().sum::<f32>();
        clusters.sizes.iter_mut().for_each(|size| *size /= elements);
        let (templates, map) = (search.fine_templates(evidence.placement), &evidence.map);
        Self { search, clusters, usable: clip.usable, templates, map, diffuse: templates.diffuse_power() }
    }

    /// The misfit of each set of directions, with this share of diffuse reverberation.
    pub fn misfits(&self, hypotheses: &[Vec<usize>], reverb: f32, updates: Updates) -> Vec<f32> {
        let observed = Observed {
            data: self.clusters.means.view(),
            counts: &self.clusters.sizes,
            floor: flat(&self.clusters.noise),
        };
        let misfit = |directions: &Vec<usize>| {
            let filters: Vec<_> = directions
                .iter()
                .map(|&direction| self.search.grid.homes[direction])
                .map(|point| self.templates.power_at(self.map.best_ring(point), point))
                .map(|power| (&power + &self.diffuse * reverb) * aview1(&self.usable))
                .collect();
            nmf::misfit(
                &observed,
                &self.search.atoms,
                &filters.iter().map(|filter| flat(filter)).collect::<Vec<_>>(),
                updates,
            )
        };
        hypotheses.par_iter().map(misfit).collect()
    }
}
