//! Each microphone's own colour. Where a body makes two directions alike in delay and level, as a head does front
//! and back, this tells them apart.

use super::measured::Measured;
use crate::device::Device;
use crate::recording::{Answer, Count, Recording, Signal};
use crate::search::Search;
use crate::solver::Solver;
use dsp::{Band, Spectra};
use speech::Listeners;
use std::sync::OnceLock;

/// Less than this many decibels between directions is a bare microphone's own error.
const BARE_DB: f32 = 1.5;

pub(super) struct Colours {
    /// Each is prepared when it is first asked. A microphone with no colour has no search.
    microphones: Vec<(Device, OnceLock<Option<Search>>)>,
    listeners: Listeners,
    dictionary: Spectra,
    band: Band,
}

impl Colours {
    pub fn new(measured: &Measured, device: &Device, listeners: &Listeners, dictionary: &Spectra, band: Band) -> Self {
        let microphones =
            (0..measured.taps.dim().1).map(|own| (measured.alone(own, device), OnceLock::new())).collect();
        Self { microphones, listeners: listeners.clone(), dictionary: dictionary.clone(), band }
    }

    /// What this microphone would answer alone.
    pub fn ask(&self, microphone: usize, recording: &Recording, count: Count, signal: Signal) -> Option<Answer> {
        let (device, search) = &self.microphones[microphone];
        let prepare = || Search::new(self.listeners.clone(), device, &self.dictionary, self.band, None).ok();
        let has_colour = || crate::calibrate::contrast(&device.responses, self.band) > BARE_DB;
        let search: &dyn Solver = search.get_or_init(|| has_colour().then(prepare).flatten()).as_ref()?;
        search.localize(&recording.alone(microphone), count, signal, &support::Progress::default()).ok()
    }
}
