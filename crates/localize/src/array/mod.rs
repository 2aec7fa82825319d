//! Directions from several microphones. The picker finds the cells in which a talker's direct sound leads, and those
//! vote for the templates that they resemble. Templates are computed or measured, so one solver serves both.

mod bins;
mod decide;
mod fit;
mod follow;
mod geometry;
mod layout;
mod measured;
mod spectral_cues;
mod templates;
mod votes;

pub use geometry::Geometry;
pub use layout::{Array, Microphones};
pub use measured::Measured;

use crate::RATE;
use crate::grid::{Grid, TOLERANCE, distance};
use crate::recording::{Answer, Count, Recording, Signal};
use crate::solver::{Finding, Follower, NARROWEST, Solver, narrowed};
use crate::solvers::Setup;
use bins::Cells;
use dsp::{Band, Fault};
use rayon::prelude::*;
use spectral_cues::Colours;
use speech::Listener;
use speech::direct_path::{BINS, Picker};
use speech::frames::{BLOCK, Frames, HOP, WINDOW, bins_of};
use std::sync::{Arc, Mutex, PoisonError};
use support::Progress;
use support::{Result, unusable};
use templates::{Templates, hertz};
use votes::{Votes, prominence};

/// Under it a room rumbles, and over it converters roll off, each microphone in its own way.
const USEFUL: Band = Band { low: 90.0, high: 7700.0 };
/// The power of a bin's contrast by which its cells are preferred.
const CONTRAST_POWER: f32 = 0.3;
/// Of two equal channels the later is taken for the copy, unless the other choice fits this much better.
const CLEARLY_BETTER: f32 = 1.05;
/// Hypotheses times microphones: 130 MB of templates.
const LARGEST: usize = 1 << 16;

pub struct ArraySearch {
    picker: Arc<Picker>,
    listener: Arc<Listener>,
    grid: Grid,
    /// The lowest ring's directions, which come first in the grid.
    labelled: usize,
    band: Band,
    array: Array,
    has_heights: bool,
    templates: Arc<Templates>,
    /// Those of the microphones that were last left when others had failed.
    fewer: Mutex<Vec<(Vec<usize>, Arc<Templates>)>>,
    colours: Option<Colours>,
}

/// A clip, as some of the microphones heard it.
struct Heard {
    microphones: Vec<usize>,
    templates: Arc<Templates>,
    cells: Cells,
    votes: Votes,
    /// The chance that these are the microphones that the channels really hold.
    trust: f32,
}

impl Heard {
    fn angle(&self) -> f32 {
        self.templates.angles[kernels::ranked(&self.votes.beside(&[]))[0]]
    }

    fn evidence(&self) -> f32 {
        prominence(&self.votes.beside(&[]))
    }
}

impl ArraySearch {
    pub fn new(array: &Array, Setup { device, listeners, dictionary, band, .. }: &Setup) -> Result<Self> {
        let band = band.within(device.responses.band()).within(Band { low: 0.0, high: 8000.0 });
        if band.high - band.low < NARROWEST {
            return unusable(format!("shares less than {NARROWEST} Hz below 8000 Hz with freqMin to freqMax"));
        }
        if device.angles.len().max(360) * array.channels.len() > LARGEST {
            return unusable(format!("has more directions times microphones than the limit of {LARGEST}"));
        }
        let (grid, labelled) = crate::search::grid_of(device);
        let colours = match &array.microphones {
            Microphones::Measured(own) if !own.relative => Some(Colours::new(own, device, listeners, dictionary, band)),
            _ => None,
        };
        Ok(Self {
            picker: listeners.picker()?,
            listener: listeners.room()?,
            templates: Arc::new(Templates::new(&array.hypotheses(device), &grid)),
            grid,
            labelled,
            band,
            array: array.clone(),
            has_heights: device.rings().len() > 1,
            fewer: Mutex::default(),
            colours,
        })
    }

    fn templates_of(&self, microphones: &[usize]) -> Arc<Templates> {
        if microphones.len() == self.templates.microphones {
            return self.templates.clone();
        }
        let mut known = self.fewer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, templates)) = known.iter().find(|(own, _)| own == microphones) {
            return templates.clone();
        }
        let templates = Arc::new(self.templates.only(microphones));
        known.insert(0, (microphones.to_vec(), templates.clone()));
        known.truncate(2);
        templates
    }

    /// The microphones that are left out, and what the others hear, if there are two or more.
    fn hear(&self, recording: &Recording, band: Band, signal: Signal) -> (Vec<Fault>, Option<Heard>) {
        let (count, mut faults) = (self.templates.microphones, dsp::faults(recording.audio.channels()));
        let with = |faults: &[Fault]| self.hear_with(dsp::sound_channels(count, faults), recording, band, signal);
        if count - faults.len() < 2 {
            return (faults, None);
        }
        let mut heard = with(&faults);
        if let Some((at, copy_of)) = faults.iter().enumerate().find_map(|(at, fault)| Some((at, fault.copy_of?))) {
            let mut swapped = faults.clone();
            swapped[at] = Fault { channel: copy_of, copy_of: Some(faults[at].channel) };
            let other = with(&swapped);
            if other.evidence() > CLEARLY_BETTER * heard.evidence() {
                (faults, heard) = (swapped, other);
            } else if heard.evidence() < CLEARLY_BETTER * other.evidence()
                && distance(heard.angle(), other.angle()) > TOLERANCE
            {
                heard.trust = 0.5;
            }
        }
        (faults, Some(heard))
    }

    fn hear_with(&self, microphones: Vec<usize>, recording: &Recording, band: Band, signal: Signal) -> Heard {
        let (templates, band) = (self.templates_of(&microphones), band.within(USEFUL));
        let worth: [f32; BINS] =
            std::array::from_fn(|bin| f32::from(band.holds(hertz(bin))) * templates.contrast[bin].powf(CONTRAST_POWER));
        let frames = (recording.audio.frames() - WINDOW) / HOP + 1;
        let blocks = frames.div_ceil(BLOCK);
        let pick = |block: usize| {
            let span = block * frames / blocks * HOP..((block + 1) * frames / blocks - 1) * HOP + WINDOW;
            let channels: Vec<&[f32]> =
                microphones.iter().map(|&own| &recording.audio.channels()[own][span.clone()]).collect();
            Cells::pick(&self.picker, &channels, &worth, self.array.knows_levels(), signal)
        };
        let mut cells = Cells::default();
        (0..blocks).into_par_iter().map(pick).collect::<Vec<_>>().into_iter().for_each(|more| cells.append(more));
        Heard { votes: Votes::new(&cells, &templates), microphones, templates, cells, trust: 1.0 }
    }

    /// The chance of speech in each frame. The picker is too easily taken in by a clatter to say that.
    fn talking(&self, recording: &Recording, heard: &Heard) -> Vec<f32> {
        let frames = Frames::new(&recording.audio.channels()[heard.microphones[0]]);
        let usable = bins_of(self.band.within(recording.band));
        frames.blocks().into_iter().flat_map(|block| self.listener.talking(&frames, block, &usable)).collect()
    }

    /// One microphone in a body is still a device.
    fn with_one_left(&self, faults: &[Fault], recording: &Recording, count: Count, signal: Signal) -> Result<Answer> {
        let left = dsp::sound_channels(self.templates.microphones, faults)[0];
        self.colours.as_ref().and_then(|colours| colours.ask(left, recording, count, signal)).map_or_else(
            || {
                let cause = match (self.array.channels[faults[0].channel], faults[0].copy_of) {
                    (channel, Some(other)) => {
                        format!("channel {channel} is a duplicate of channel {}", self.array.channels[other])
                    }
                    (channel, None) => format!("channel {channel} is dead"),
                };
                unusable(format!("has only one live microphone, since {cause}, and this array needs two"))
            },
            Ok,
        )
    }
}

impl Solver for ArraySearch {
    fn sample_rate(&self) -> u32 {
        RATE
    }

    fn window(&self) -> usize {
        WINDOW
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

    fn microphones(&self) -> usize {
        self.templates.microphones
    }

    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let band = recording.shared_band(self.band, NARROWEST)?;
        let (faults, heard) = self.hear(recording, band, signal);
        progress.check()?;
        let answer = match heard {
            None => self.with_one_left(&faults, recording, count, signal)?,
            Some(heard)
                if signal == Signal::Speech && matches!(count, Count::Exactly(_)) && !decide::holds_speech(&heard) =>
            {
                let steady = self.hear_with(heard.microphones.clone(), recording, band, Signal::Noise);
                let (faint, steady) = (
                    self.talkers(recording, &heard, count, signal)?,
                    self.talkers(recording, &steady, count, Signal::Noise)?,
                );
                decide::of_other_sound(faint, steady)
            }
            Some(heard) => self.talkers(recording, &heard, count, signal)?,
        };
        Ok(Finding::Sources(Answer { faults, narrowed: narrowed(self.band, band), ..answer }))
    }

    fn follower(self: Arc<Self>, band: Band, _: f32, _: f32) -> Option<Box<dyn Follower>> {
        Some(Box::new(follow::Following::new(self, band)))
    }
}
