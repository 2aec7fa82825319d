//! A device's templates, prepared once for any number of clips.

use super::band;
use super::comparison::{self, Comparison};
use super::fine_structure::{FineStructure, Matches};
use super::fitted::Fitted;
use super::own_noise::OwnNoise;
use super::templates::Templates;
use crate::answer::Placement;
use crate::solver::NARROWEST;
use device::body::{Body, Ring, rings_of};
use device::{Device, Grid, distance};
use dsp::{Band, Spectra};
use ndarray::{Array1, Axis};
use nmf::Atoms;
use speech::frames::{Frames, Usable, at_estimator_resolution};
use speech::{Attention, CalibrationErrors, Networks, ResponseEstimator, SoundClassifier};
use std::ops::Range;
use std::sync::Arc;
use support::{Result, unusable};

/// The templates for a talker at a calibrated spot.
pub(super) struct Spot {
    pub templates: Templates,
    pub fine_structure: FineStructure,
}

fn atoms(dictionary: &Spectra) -> Atoms {
    let power = at_estimator_resolution(dictionary);
    Atoms::new(&power / &power.sum_axis(Axis(1)).insert_axis(Axis(1)))
}

/// A device, prepared once for any number of clips.
pub struct Search {
    networks: Networks,
    /// The response estimator that suits the calibration.
    pub(super) estimator: Arc<ResponseEstimator>,
    pub(super) fitted: Fitted,
    pub(super) grid: Grid,
    pub(super) band: Band,
    /// Bins that the user's weights leave in.
    allowed: Usable,
    /// The number of directions in the lowest ring, which come first in the grid.
    pub(super) labelled: usize,
    /// The body's direct-path magnitude responses: directions × bins.
    pub(super) body: Spectra,
    pub(super) from_room: bool,
    pub(super) calibration_errors: CalibrationErrors,
    diffuse: Array1<f32>,
    /// The body's templates at its measured directions, and with more between them.
    measured: Templates,
    refined: Option<Templates>,
    pub(super) spot: Option<Spot>,
    pub(super) atoms: Arc<Atoms>,
    pub(super) classifier: SoundClassifier,
    pub(super) noise: Option<OwnNoise>,
}

impl Search {
    /// `weights` is one row over frequency. The scores do not depend on a bin's scale, so only its zeros matter.
    pub fn new(
        networks: Networks,
        device: &Device,
        dictionary: &Spectra,
        band: Band,
        weights: Option<&Spectra>,
    ) -> Result<Self> {
        let band =
            band.within(device.responses.band()).within(dictionary.band()).within(Band { low: 0.0, high: 8000.0 });
        if band.high - band.low < NARROWEST {
            return unusable(format!(
                "shares less than {NARROWEST} Hz below 8000 Hz with the dictionary and with freqMin to freqMax"
            ));
        }
        let allowed = band::allowed_by(weights);
        if band::usable(band, &allowed).iter().sum::<f32>() < 2.0 {
            return unusable("has no band left under the frequency weights");
        }
        Self::prepared(networks, device, Arc::new(atoms(dictionary)), band, allowed)
    }

    /// The same search of another device.
    pub fn of(&self, device: &Device) -> Result<Self> {
        Self::prepared(self.networks.clone(), device, self.atoms.clone(), self.band, self.allowed)
    }

    fn prepared(networks: Networks, device: &Device, atoms: Arc<Atoms>, band: Band, allowed: Usable) -> Result<Self> {
        let (grid, labelled) = device.grid();
        let in_room = device.direct.as_ref().is_none_or(|direct| direct.from_room);
        let fine_structure = in_room.then(|| FineStructure::new(device, &grid, band)).flatten();
        let (body, refined, from_room) = match Body::new(device, fine_structure.is_some()) {
            Some(body) => (body.responses, Some(body.refined), body.from_room),
            None => (device.responses.clone(), None, false),
        };
        let direct = |rings: &[Ring]| match Templates::new(rings, &grid) {
            templates if from_room => templates,
            templates => templates.levelled(),
        };
        let (measured, refined) = (direct(&rings_of(device, &body)), refined.as_deref().map(direct));
        let whole = || Templates::new(&rings_of(device, &device.responses), &grid);
        let estimator = if from_room { networks.room() } else { networks.exact() }?;
        let errors = estimator.calibration_errors(measured.power());
        let calibration_errors = comparison::with_shared_response(errors, device.shared_response);
        let diffuse = measured.diffuse_power();
        Ok(Self {
            fitted: Fitted::read(&networks, from_room)?,
            classifier: networks.sound_classifier()?,
            networks,
            estimator,
            band: band::below_cliff(band, &band::of_calibration(&device.responses)),
            allowed,
            labelled,
            body,
            from_room,
            calibration_errors,
            diffuse,
            measured,
            refined,
            spot: fine_structure.map(|fine_structure| Spot { templates: whole(), fine_structure }),
            grid,
            atoms,
            noise: None,
        })
    }

    /// The body's direct-path magnitude responses: directions × bins.
    pub fn body(&self) -> &Spectra {
        &self.body
    }

    /// Whether those were cut out of a room's responses.
    pub fn is_from_room(&self) -> bool {
        self.from_room
    }

    /// At the measured directions alone, which is quicker.
    pub(super) fn coarse_templates(&self, placement: Placement) -> &Templates {
        match (placement, &self.spot) {
            (Placement::CalibratedSpot, Some(spot)) => &spot.templates,
            _ => &self.measured,
        }
    }

    /// With interpolated directions between the measured ones, where the phases allow that.
    pub(super) fn fine_templates(&self, placement: Placement) -> &Templates {
        match (placement, &self.refined) {
            (Placement::Anywhere, Some(refined)) => refined,
            _ => self.coarse_templates(placement),
        }
    }

    pub(super) fn usable(&self, band: Band) -> Usable {
        band::usable(band, &self.allowed)
    }

    /// What is left of `band` once the recording's own filters are known.
    pub(super) fn band_in(&self, band: Band, frames: &Frames) -> Band {
        band::below_cliff(band, &band::of_recording(&frames.power, &self.diffuse))
    }

    pub(super) fn compare(&self, attention: &Attention, span: Range<usize>, usable: &Usable) -> Comparison {
        Comparison::new(self.estimator.estimate(attention, span, usable), &self.calibration_errors, usable)
    }

    pub(super) fn matches(&self, samples: &[f32], band: Band, steady: bool) -> Option<Matches> {
        self.spot.as_ref().map(|spot| spot.fine_structure.matches(samples, band, steady))
    }

    /// Scores of the lowest ring's directions. Those of directions that only upper rings have go to the nearest one.
    pub(super) fn on_labels(&self, scores: &[f32]) -> Vec<f32> {
        let (labels, mut folded) = (&self.grid.angles[..self.labelled], scores[..self.labelled].to_vec());
        for (score, &angle) in scores.iter().zip(&self.grid.angles).skip(self.labelled) {
            let nearest =
                (0..labels.len()).min_by(|&a, &b| distance(labels[a], angle).total_cmp(&distance(labels[b], angle)));
            folded[nearest.unwrap_or(0)] += score;
        }
        folded
    }
}
