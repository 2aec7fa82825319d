//! Monaural spectral cues. Where a body makes two directions alike in delay and level, as a head does front and back,
//! these tell them apart.

use super::templates::hertz;
use crate::answer::{Answer, Count, Signal};
use crate::search::Search;
use crate::solver::Solver;
use device::{Device, Direct, Measured, SharedResponse, contrast};
use dsp::{Band, Recording, Spectra};
use ndarray::{Array2, Axis};
use speech::Networks;
use speech::direct_path::BINS;
use speech::frames::WINDOW;
use std::sync::OnceLock;

/// A microphone whose directions differ by less than this many decibels is taken to be bare.
const BARE_DB: f32 = 1.5;

pub(super) struct SpectralCues {
    /// A search for each microphone, prepared when it is first needed. A bare microphone has none.
    microphones: Vec<(Device, OnceLock<Option<Search>>)>,
    networks: Networks,
    dictionary: Spectra,
    band: Band,
}

impl SpectralCues {
    pub fn new(measured: &Measured, device: &Device, networks: &Networks, dictionary: &Spectra, band: Band) -> Self {
        let microphones = (0..measured.taps.dim().1)
            .map(|microphone| (alone(measured, microphone, device), OnceLock::new()))
            .collect();
        Self { microphones, networks: networks.clone(), dictionary: dictionary.clone(), band }
    }

    /// What this microphone would answer alone.
    pub fn ask(&self, microphone: usize, recording: &Recording, count: Count, signal: Signal) -> Option<Answer> {
        let (device, search) = &self.microphones[microphone];
        let prepare = || Search::new(self.networks.clone(), device, &self.dictionary, self.band, None).ok();
        let has_cues = || contrast(&device.responses, self.band) > BARE_DB;
        let search: &dyn Solver = search.get_or_init(|| has_cues().then(prepare).flatten()).as_ref()?;
        search.localize(&recording.alone(microphone), count, signal, &support::Progress::default()).ok()
    }
}

/// One microphone, as a device of its own.
fn alone(measured: &Measured, microphone: usize, device: &Device) -> Device {
    let taps = measured.taps.index_axis(Axis(1), microphone).to_owned();
    let freqs: Vec<f32> = (0..=BINS).map(hertz).collect();
    let mut magnitudes = Array2::zeros((taps.nrows(), freqs.len()));
    for (mut row, taps) in magnitudes.rows_mut().into_iter().zip(taps.rows()) {
        row.iter_mut().zip(dsp::spectrum(&taps.to_vec(), WINDOW)).for_each(|(out, value)| *out = value.norm());
    }
    Device {
        angles: device.angles.clone(),
        elevations: device.elevations.clone(),
        responses: Spectra { freqs, magnitudes }.limited(device.responses.band()),
        shared_response: SharedResponse::Known,
        direct: Some(Direct { taps, from_room: measured.from_room }),
        array: None,
    }
}
