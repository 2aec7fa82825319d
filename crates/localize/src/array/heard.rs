//! What the working microphones of a stream have heard lately.

use super::background::Background;
use super::bins::{Sample, Selection, TfBins};
use super::noise::Whitening;
use super::prepared::ArraySearch;
use super::templates::Templates;
use super::weights::Weighting;
use crate::answer::Signal;
use dsp::{Band, OverlapAdd, Stft};
use speech::direct_path::MaskStream;
use speech::frames::{HOP, WINDOW, bins_of};
use speech::{SoundClassifier, Stream};
use std::sync::Arc;

/// Frames from which a steady noise is the background: where speech is followed, and where any sound is.
const LEAST_STEADY: [usize; 2] = [24, 500];

pub(super) struct Heard {
    pub microphones: Vec<usize>,
    /// Those in use, and those that allow for no learned noise.
    pub templates: Arc<Templates>,
    given: Arc<Templates>,
    selection: Selection,
    band: Band,
    signal: Signal,
    with_levels: bool,
    mask: MaskStream,
    weighting: Weighting,
    /// `None` where the device's noise was given.
    background: Option<Background>,
    without_noise: OverlapAdd,
    pub voice_activity: Stream,
    /// Where any sound is followed.
    pub classifier: Option<SoundClassifier>,
    sample: Sample,
    /// The surest bins of the last seconds, which test the calibration, and the many more of the latest span.
    pub surest: TfBins,
    pub latest: TfBins,
}

impl Heard {
    pub fn new(search: &ArraySearch, microphones: Vec<usize>, band: Band, signal: Signal) -> Self {
        let (templates, with_levels) = (search.templates_of(&microphones), search.array.knows_levels());
        let background = Background::new(microphones.len(), LEAST_STEADY[usize::from(signal == Signal::Any)]);
        Self {
            selection: Selection::new(&templates, band, with_levels),
            mask: MaskStream::new(search.mask.clone(), microphones.len()),
            weighting: Weighting::default(),
            without_noise: OverlapAdd::new(Stft::hann(WINDOW, HOP), microphones.len()),
            background: templates.whitening.is_none().then_some(background),
            voice_activity: Stream::for_voice_activity(search.estimator.clone()),
            classifier: (signal == Signal::Any).then(|| search.classifier.clone()),
            sample: Vec::new(),
            surest: TfBins::default(),
            latest: TfBins::default(),
            given: templates.clone(),
            templates,
            microphones,
            band,
            signal,
            with_levels,
        }
    }

    /// `frames` is the length of the latest span.
    pub fn push(&mut self, block: &[impl AsRef<[f32]>], frames: usize) {
        let channels: Vec<&[f32]> = self.microphones.iter().map(|&microphone| block[microphone].as_ref()).collect();
        let whitening = self.selection.whitening.clone();
        let cleaner = whitening
            .as_ref()
            .map(|noise| self.without_noise.push(&channels, false, |spectra, _| noise.cancel(spectra)));
        let one = cleaner.as_deref().unwrap_or(channels[0]);
        match &mut self.classifier {
            Some(classifier) => classifier.push(one, frames),
            None => self.voice_activity.push(one, |_| bins_of(self.band)),
        }
        let Some((masked, planes)) = self.mask.push(&channels, self.selection.takes_mask(self.signal)) else {
            return;
        };
        let learned = self.background.as_mut().and_then(|background| background.learn(&planes));
        let weighted = self.weighting.weigh(masked, planes, whitening.as_deref());
        let [surest, latest] = TfBins::select_more(&weighted, &mut self.sample, &self.selection);
        self.surest.slide(surest, MaskStream::KEPT);
        self.latest.slide(latest, frames);
        if let Some(whitening) = learned.filter(|new| new.is_some() || self.selection.whitening.is_some()) {
            self.whiten(whitening);
        }
    }

    /// The bins so far hold the noise, or do not fit the new templates. A whitening that only follows another is much
    /// like it.
    fn whiten(&mut self, whitening: Option<Whitening>) {
        if whitening.is_some() != self.selection.whitening.is_some() {
            (self.weighting, self.sample, self.surest, self.latest) = Default::default();
        }
        self.templates =
            whitening.map_or_else(|| self.given.clone(), |whitening| Arc::new(self.given.whitened(whitening)));
        self.selection = Selection::new(&self.templates, self.band, self.with_levels);
    }
}
