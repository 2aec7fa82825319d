//! Directions of arrival in one clip.

use crate::calibration::Calibration;
use crate::checks::{check_magnitudes, check_sources, require_memory, singles};
use crate::input::Input;
use crate::magnitudes::Magnitudes;
use crate::models::Models;
use crate::settings::PenalizedOptions;
use crate::splitters::Splitters;
use calibrate::Room;
use calibrate::self_test::{self, Assessment, Rehearsal};
use device::Device;
use dsp::{Band, Recording};
use formats::audio::{Notes, Wanted};
use localize::{Answer, Count, ExternalSolver, Guards, Penalized, Search, Sector, Setup, Signal, Solver, Source};
use ndarray::Array2;
use std::sync::Arc;
use support::{About, Error, Progress, Result, guarded, require};

/// Bytes that a solver needs for each sample of a recording.
const WORKING_BYTES: usize = 16;
/// Hertz up to which a codec at a low bit rate keeps the phase between channels.
const PHASE_KEPT: f32 = 2000.0;
const NOISE_SECONDS: usize = 30;

/// How a [`Localizer`] is prepared. The default is the search solver, with the shipped dictionary and the whole band.
#[derive(Clone)]
pub struct LocalizerOptions {
    /// Errors about the calibration start with it.
    pub name: String,
    pub dictionary: Option<Magnitudes>,
    pub band: Band,
    /// One column: a weight for each frequency. To the search only its zeros matter.
    pub weights: Option<Magnitudes>,
    /// A recording of the device's own noise, which is then no source. Its first 30 s are used.
    pub noise: Option<Input>,
    /// No source is reported in these.
    pub ignored: Vec<Sector>,
    /// Selects the paper's solver instead of the search.
    pub penalized: Option<PenalizedOptions>,
}

impl Default for LocalizerOptions {
    fn default() -> Self {
        Self {
            name: "The calibration".into(),
            dictionary: None,
            band: Band::ALL,
            weights: None,
            noise: None,
            ignored: Vec::new(),
            penalized: None,
        }
    }
}

/// A calibration, prepared once for any number of clips. It is cheap to clone, and can be shared among threads.
///
/// ```
/// use engine::{Band, Calibration, Count, Localizer, LocalizerOptions, Signal};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// # let progress = engine::Progress::default();
///
/// let options = LocalizerOptions { band: Band { low: 500.0, high: 7000.0 }, ..Default::default() };
/// let localizer = Localizer::new(&Calibration::from_bytes(read("tf.npz")?)?, &models, options)?;
/// let (answer, notes) = localizer.localize(&talk, Count::UpTo(3), Signal::Speech, &progress)?;
/// assert_eq!((answer.sources.len(), answer.sources[0].angle, notes.cut_off), (1, 180.0, false));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Localizer {
    pub(crate) solver: Arc<dyn Solver>,
    pub(crate) device: Arc<Device>,
    pub(crate) models: Models,
    /// An array's channels, for an input that names none.
    microphones: Option<Wanted>,
    pub(crate) splitters: Arc<Splitters>,
}

/// What [`Localizer::factorize`] takes.
pub enum FactorInput {
    Audio(Input),
    /// Magnitudes, bins × frames.
    Spectrogram(Array2<f32>),
}

/// What [`Localizer::factorize`] gives.
pub struct Factors {
    pub sources: Vec<Source>,
    /// The NMF's `X`: (directions × atoms) × frames.
    pub activations: Array2<f32>,
    pub group_norms: Vec<f32>,
    /// The objective before each iteration, and after the last.
    pub losses: Vec<f64>,
    pub converged: bool,
    pub guards: Guards,
}

/// An input that names no channels gives an array's.
fn with_microphones(input: &Input, microphones: &Option<Wanted>) -> Input {
    match (&input.wanted, microphones) {
        (Wanted::Any, Some(microphones)) => input.clone().with_channels(microphones.clone()),
        _ => input.clone(),
    }
}

fn own_noise(input: &Input, models: &Models) -> Result<Recording> {
    let audio = input.blocks(models)?.read_seconds(NOISE_SECONDS)?;
    let noise = Recording::of(audio.channels(), audio.sample_rate, speech::RATE);
    noise.require_sound(speech::RATE as usize / 2).about(&input.name).map(|()| noise)
}

impl Localizer {
    /// Computes the templates, and reads the networks that this calibration needs.
    pub fn new(calibration: &Calibration, models: &Models, options: LocalizerOptions) -> Result<Self> {
        Self::with_external_solver(calibration, models, options, None)
    }

    /// The same, but the penalized solver hands its updates to `external`, as for a GPU.
    pub fn with_external_solver(
        calibration: &Calibration,
        models: &Models,
        LocalizerOptions { name, dictionary, band, weights, noise, ignored, penalized }: LocalizerOptions,
        external: Option<ExternalSolver>,
    ) -> Result<Self> {
        calibration.check().about(&name)?;
        let dictionary =
            dictionary.map_or_else(|| models.dictionary("search").map(|shipped| shipped.magnitudes()), Ok)?;
        let array = calibration.array.as_ref().filter(|_| penalized.is_none());
        let microphones = array.map(|array| Wanted::Microphones {
            channels: array.channels.clone(),
            playback: array.playback.clone().unwrap_or_default(),
            of: array.of,
        });
        let setup = Setup {
            noise: noise.map(|noise| own_noise(&with_microphones(&noise, &microphones), models)).transpose()?,
            ignored,
            device: if penalized.is_some() { calibration.plain_device() } else { calibration.device() }.about(&name)?,
            dictionary: dictionary.spectra().about("The dictionary")?,
            band,
            weights: weights.map(|weights| weights.spectra()).transpose().about("The list of frequency weights")?,
            networks: models.networks.clone(),
            penalized: penalized.map(|options| options.settings(external)).transpose()?,
        };
        Ok(Self {
            solver: localize::prepare(&setup).about(&name)?,
            device: Arc::new(setup.device),
            models: models.clone(),
            microphones,
            splitters: Arc::default(),
        })
    }

    /// The sources in a clip, the strongest first, and what was noticed while reading it.
    pub fn localize(
        &self,
        input: &Input,
        count: Count,
        signal: Signal,
        progress: &Progress,
    ) -> Result<(Answer, Notes)> {
        check_sources(count.most())?;
        let input = &with_microphones(input, &self.microphones);
        guarded(&input.name, || {
            let (recording, notes) = input.watched(progress).recording(self.solver.sample_rate(), &self.models)?;
            let recording = recording.condensed();
            require_memory(WORKING_BYTES * recording.audio.frames()).about(&input.name)?;
            let mut answer = self.solver.localize(&recording, count, signal, progress).about(&input.name)?;
            if notes.low_bit_rate.is_some() {
                let mut lows = recording;
                lows.band.high = lows.band.high.min(PHASE_KEPT);
                let of_lows =
                    self.solver.localize(&lows, count, signal, progress).map_or(Vec::new(), |lows| lows.sources);
                answer = answer.confirmed_by(&of_lows);
            }
            let is_doubtful = notes.rotation.is_some_and(|rotation| !rotation.is_undone);
            answer.sources.iter_mut().filter(|_| is_doubtful).for_each(|source| source.confidence *= 0.5);
            Ok((answer, notes))
        })
    }

    /// The solver itself, for what only one kind can do.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
    /// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
    /// assert!(!localizer.solver::<localize::Search>()?.is_from_room());
    /// assert!(localizer.solver::<localize::Penalized>().is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solver<Kind: Solver>(&self) -> Result<Arc<Kind>> {
        self.solver.of_kind().ok_or(Error::Unusable("That needs another solver".into()))
    }

    /// The penalized solver's whole solution. If `only` lists angles, just their groups are used.
    /// [`PenalizedOptions`] has an example.
    pub fn factorize(&self, data: FactorInput, count: Count, only: &[f64], progress: &Progress) -> Result<Factors> {
        check_sources(count.most())?;
        let (solver, only) = (self.solver::<Penalized>()?, singles(only).about("The list of angles")?);
        let (name, spectrogram) = match data {
            FactorInput::Audio(input) => {
                let (recording, _) = input.watched(progress).recording(solver.sample_rate(), &self.models)?;
                (input.name.clone(), solver.spectrogram(&recording).about(&input.name)?)
            }
            FactorInput::Spectrogram(matrix) => {
                check_magnitudes(&matrix).about("The spectrogram")?;
                let (found, bins, Band { low, high }, size) =
                    (matrix.nrows(), solver.freqs.len(), solver.band(), solver.window());
                require(
                    found == bins,
                    format!(
                        "The spectrogram has {found} bins, but the model has {bins}, from {low} to {high} Hz at nFft {size}"
                    ),
                )?;
                ("The spectrogram".into(), matrix)
            }
        };
        let nmf::Solution { activations, group_norms, losses, converged, guards } =
            solver.factorize(spectrogram.view(), (!only.is_empty()).then_some(&only), progress).about(&name)?;
        let strengths = Answer { scores: group_norms.clone(), ..Answer::default() };
        let sources = localize::peaks(solver.grid(), strengths, count).about(&name)?.sources;
        Ok(Factors { sources, activations, group_norms, losses, converged, guards: solver.guards(guards) })
    }

    /// The self-test of one microphone: `voices` speak from between the calibrated angles, in a `room` like the calibration's.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
    /// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
    /// # let progress = engine::Progress::default();
    /// let found = localizer.assess(None, &models.voices()?, &progress)?;
    /// assert!(found.at_angles_only && found.expected_accuracy > 90.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn assess(&self, room: Option<Room>, voices: &[Vec<f32>], progress: &Progress) -> Result<Assessment> {
        let can_exist = |Room { first_reflection, direct_to_reverb, rt60 }: Room| {
            let delay = first_reflection.unwrap_or(0.0);
            (0.01..=10.0).contains(&rt60) && direct_to_reverb.abs() <= 200.0 && (0.0..=1.0).contains(&delay)
        };
        require(!voices.is_empty(), "A self-test needs voices")?;
        require(room.is_none_or(can_exist), "A self-test needs a room that can exist")?;
        self_test::assess(&self.device, &*self.solver::<Search>()?, room, voices, progress).about("A simulated talker")
    }

    /// The self-test of an array: some of the voices that ship speak from the calibrated angles, in a living room.
    ///
    /// ```
    /// use engine::{Calibration, Localizer, MicrophoneArray};
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let progress = engine::Progress::default();
    ///
    /// let positions = Some(vec![[0.05, 0.0, 0.0], [0.0, 0.05, 0.0], [-0.05, 0.0, 0.0], [0.0, -0.05, 0.0]]);
    /// let array = MicrophoneArray { channels: vec![0, 1, 2, 3], positions, ..Default::default() };
    /// let localizer = Localizer::new(&Calibration::from_geometry(array, 16_000)?, &models, Default::default())?;
    /// let found = localizer.rehearse(&progress)?;
    /// assert!(10 * found.misses.len() < found.trials);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn rehearse(&self, progress: &Progress) -> Result<Rehearsal> {
        let voices = &self.models.every_nth_voice(4)?;
        require(!voices.is_empty(), "A self-test needs voices")?;
        self_test::rehearse(&self.device, &*self.solver, voices, progress).about("A simulated talker")
    }
}
