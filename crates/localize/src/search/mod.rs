//! The default solver. It makes the group constraint hard, and weighs three witnesses for each hypothesis: the
//! listener's estimate of the response, the fine structure of a long response, and the misfit of an NMF with only
//! that hypothesis' groups. `docs/method.md` tells the whole story.

mod band;
mod belief;
mod comparison;
mod counting;
pub(crate) mod evidence;
pub(crate) mod fine_structure;
mod fit;
mod fitted;
mod follow;
pub(crate) mod likelihood_map;
mod runs;
mod several;
mod single;
mod templates;

use crate::RATE;
use crate::body::{Body, rings_of};
use crate::device::Device;
use crate::grid::{Grid, distance};
use crate::recording::{Answer, Count, Recording, Signal};
use crate::solver::{Finding, Follower, NARROWEST, Solver, narrowed};
use comparison::Comparison;
use dsp::{Band, Spectra};
use evidence::Spot;
use fine_structure::{Detail, Matches};
use fitted::Trust;
use ndarray::{Array1, Array2};
use nmf::Atoms;
use rayon::prelude::*;
use speech::frames::{self, Frames, Usable};
use speech::{Attention, Listener, Listeners, speech_presence};
use std::ops::Range;
use std::sync::Arc;
use support::Progress;
use support::{Result, unusable};
use templates::Templates;

/// Speech is present from this `speech_presence` on.
pub(crate) const SURELY_SPEECH: f32 = 0.7;
/// Below this, a clip that must have a source is taken as steady noise.
const NO_SPEECH: f32 = 0.3;
/// An upper ring's angle joins the grid if the rings below have none within this many degrees.
const UNCOVERED: f32 = 8.0;

/// A device, prepared once for any number of clips.
pub struct Search {
    listeners: Listeners,
    /// The one of them that suits the calibration.
    pub(crate) listener: Arc<Listener>,
    pub(crate) grid: Grid,
    pub(crate) band: Band,
    /// Bins that the user's weights leave in.
    allowed: Usable,
    /// The lowest ring's directions, which come first in the grid.
    labelled: usize,
    /// The body's responses: a row for each direction of the device.
    pub(crate) body: Spectra,
    pub(crate) from_room: bool,
    /// The covariance of what the calibration leaves unknown.
    doubt: Array2<f32>,
    diffuse: Array1<f32>,
    /// The body at its measured directions, and with more between them.
    measured: Templates,
    refined: Option<Templates>,
    spot: Option<Spot>,
    atoms: Arc<Atoms>,
}

/// A clip, as far as all hypotheses share the work.
struct Heard<'a> {
    frames: &'a Frames,
    usable: Usable,
    blocks: Vec<Attention<'a>>,
    /// For a device that was calibrated in a room.
    matches: Option<Matches>,
}

impl Search {
    /// `weights` is one row over frequency. The scores do not depend on a bin's scale, so only its zeros matter.
    pub fn new(
        listeners: Listeners,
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
        Self::prepared(listeners, device, Arc::new(fit::atoms(dictionary)), band, allowed)
    }

    /// The same search of another device.
    pub(crate) fn of(&self, device: &Device) -> Result<Self> {
        Self::prepared(self.listeners.clone(), device, self.atoms.clone(), self.band, self.allowed)
    }

    fn prepared(listeners: Listeners, device: &Device, atoms: Arc<Atoms>, band: Band, allowed: Usable) -> Result<Self> {
        let (grid, labelled) = grid_of(device);
        let in_room = device.direct.as_ref().is_none_or(|direct| direct.from_room);
        let detail = in_room.then(|| Detail::new(device, &grid, band)).flatten();
        let (body, refined, from_room) = match Body::new(device, detail.is_some()) {
            Some(body) => (body.responses, Some(body.refined), body.from_room),
            None => (device.responses.clone(), None, false),
        };
        let measured = Templates::new(&rings_of(device, &body), &grid);
        let whole = || Templates::new(&rings_of(device, &device.responses), &grid);
        let listener = if from_room { listeners.room() } else { listeners.exact() }?;
        let mut doubt = comparison::doubt(device.colouring);
        if from_room {
            doubt += &listener.room_doubt();
        }
        let diffuse = measured.diffuse_power();
        Ok(Self {
            listeners,
            listener,
            band: band::below_cliff(band, &band::of_calibration(&device.responses)),
            allowed,
            labelled,
            body,
            from_room,
            doubt,
            diffuse,
            measured,
            refined: refined.map(|rings| Templates::new(&rings, &grid)),
            spot: detail.map(|detail| Spot { templates: whole(), detail }),
            grid,
            atoms,
        })
    }

    pub(crate) fn trust(&self) -> &'static Trust {
        if self.from_room { &fitted::ROOM } else { &fitted::EXACT }
    }

    pub(crate) fn usable(&self, band: Band) -> Usable {
        band::usable(band, &self.allowed)
    }

    /// What is left of `band` once the recording's own filters are known.
    pub(crate) fn band_heard(&self, band: Band, frames: &Frames) -> Band {
        band::below_cliff(band, &band::of_recording(&frames.power, &self.diffuse))
    }

    pub(crate) fn compare(&self, attention: &Attention, span: Range<usize>, usable: &Usable) -> Comparison {
        Comparison::new(self.listener.estimate(attention, span, usable), &self.doubt, usable)
    }

    pub(crate) fn matches(&self, samples: &[f32], band: Band, steady: bool) -> Option<Matches> {
        self.spot.as_ref().map(|spot| spot.detail.matches(samples, band, steady))
    }

    /// The shares of directions that only upper rings have go to the nearest of the lowest ring.
    fn on_labels(&self, scores: &[f32]) -> Vec<f32> {
        let (labels, mut folded) = (&self.grid.angles[..self.labelled], scores[..self.labelled].to_vec());
        for (score, &angle) in scores.iter().zip(&self.grid.angles).skip(self.labelled) {
            let nearest =
                (0..labels.len()).min_by(|&a, &b| distance(labels[a], angle).total_cmp(&distance(labels[b], angle)));
            folded[nearest.unwrap_or(0)] += score;
        }
        folded
    }
}

impl Solver for Search {
    fn sample_rate(&self) -> u32 {
        RATE
    }

    fn window(&self) -> usize {
        frames::WINDOW
    }

    fn band(&self) -> Band {
        self.band
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn directions(&self) -> usize {
        self.labelled
    }

    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let frames = Frames::new(recording.samples());
        let band = self.band_heard(recording.shared_band(self.band, NARROWEST)?, &frames);
        let usable = self.usable(band);
        let blocks: Vec<_> =
            frames.blocks().into_par_iter().map(|block| self.listener.attend(&frames, block, &usable)).collect();
        progress.check()?;
        let speech = blocks.iter().map(|block| speech_presence(&block.talking)).fold(0.0, f32::max);
        let steady = signal == Signal::Noise || (count == Count::Exactly(1) && speech < NO_SPEECH);
        let heard = Heard { frames: &frames, usable, blocks, matches: self.matches(recording.samples(), band, steady) };
        let no_talker = ((SURELY_SPEECH - speech) / (SURELY_SPEECH - NO_SPEECH)).clamp(0.0, 1.0);
        let answer = match count {
            _ if steady => self.steady_source(&heard, count),
            Count::UpTo(_) if speech < SURELY_SPEECH => Answer::nobody(self.labelled),
            Count::Exactly(1) | Count::UpTo(1) => self.one_talker(&heard, &self.whole_clip(&heard)).doubted(no_talker),
            _ => self.several_talkers(&heard, count, progress)?.doubted(no_talker),
        };
        let (scores, steady) = (self.on_labels(&answer.scores), steady && signal == Signal::Speech);
        Ok(Finding::Sources(Answer { narrowed: narrowed(self.band, band), steady, scores, ..answer }))
    }

    fn follower(self: Arc<Self>, band: Band, interval: f32, longest: f32) -> Option<Box<dyn Follower>> {
        Some(Box::new(follow::Listening::new(self, band, interval, longest)))
    }

    fn body(&self) -> Option<&Spectra> {
        Some(&self.body)
    }
}

/// The azimuths that answers are sought among, and how many of them are the lowest ring's.
pub(crate) fn grid_of(device: &Device) -> (Grid, usize) {
    let rings = device.rings();
    let mut angles: Vec<f32> = rings[0].iter().map(|&direction| device.angles[direction]).collect();
    for angle in rings[1..].iter().flatten().map(|&direction| device.angles[direction]) {
        if angles.iter().all(|&known| distance(known, angle) > UNCOVERED) {
            angles.push(angle);
        }
    }
    (Grid::new(&angles), rings[0].len())
}
