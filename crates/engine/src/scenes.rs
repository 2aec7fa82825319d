//! Simulated scenes from impulse responses.

use crate::checks::{MOST_SOURCES, angles_of, by_direction, singles};
use crate::input::Input;
use crate::models::Models;
use dsp::Audio;
use ndarray::{Array2, ArrayRef2};
use simulate::{Noise, Reverb, Scene, Stage, Talker};
use support::{About, Error, Result, require};

/// Samples, for up to four channels. More channels share it.
const LONGEST_SCENE: usize = 1 << 24;

/// One talker of a [`ScenePlan`].
pub struct SceneTalker {
    pub speech: Input,
    /// The azimuth at the start.
    pub angle: f64,
    /// Degrees a second.
    pub speed: f64,
}

/// What a [`SceneRenderer`] renders.
pub struct ScenePlan {
    /// Samples.
    pub length: usize,
    pub talkers: Vec<SceneTalker>,
    /// All talkers over the noise, in dB.
    pub snr: f32,
    /// Without one, the noise is the microphones' own, and white.
    pub noise: Option<Input>,
    /// Without one, `noise` is diffuse.
    pub noise_angle: Option<f32>,
    /// Seconds; 0 for no reverberation.
    pub rt60: f32,
    /// In dB.
    pub direct_to_reverb: f32,
    pub seed: u32,
}

/// Plays speech and noise through a device's impulse responses. The errors of `new` continue a sentence about those.
///
/// ```
/// use engine::{ScenePlan, SceneRenderer, SceneTalker};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
///
/// let angles = [0.0, 90.0, 180.0, 270.0];
/// let renderer = SceneRenderer::new(&angles, &SceneRenderer::made_up_body(&angles, 1)?, 16_000, 1)?;
/// let talkers = vec![SceneTalker { speech: talk, angle: 90.0, speed: 0.0 }];
/// let plan = ScenePlan { length: 8000, talkers, snr: 10.0, noise: None, noise_angle: None, rt60: 0.3, direct_to_reverb: 6.0, seed: 0 };
/// let signals = renderer.render(&plan, &models)?;
/// assert!((measures::snr(&signals[1].channels()[0], &signals[0].channels()[0]) - 10.0).abs() < 0.01);
/// let [played, recorded] = renderer.calibration_pair(90.0, 4000, 0)?;
/// assert_eq!((played.frames(), recorded.frames()), (4000, 4000));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SceneRenderer {
    stage: Stage,
    sample_rate: u32,
    channels: usize,
}

impl SceneRenderer {
    /// `taps` is taps × (directions × channels), at the rate of the scenes.
    pub fn new(angles: &[f64], taps: &ArrayRef2<f32>, sample_rate: u32, channels: usize) -> Result<Self> {
        formats::audio::check_format(sample_rate, channels).map_err(|error| Error::Unusable(error.to_string()))?;
        let responses = by_direction(taps, channels)?;
        Ok(Self {
            stage: Stage::new(&angles_of(angles, responses.dim().0)?, responses, sample_rate),
            sample_rate,
            channels,
        })
    }

    /// Impulse responses of one microphone among point scatterers: taps × directions, at 16 kHz.
    pub fn made_up_body(angles: &[f64], seed: u32) -> Result<Array2<f32>> {
        Ok(kernels::transposed(&simulate::scatterer(&angles_of(angles, angles.len()).about("The body")?, seed.into())))
    }

    fn check_length(&self, length: usize) -> Result<()> {
        let most = LONGEST_SCENE / self.channels.div_ceil(4);
        require((1..=most).contains(&length), format!("A scene has 1 to {most} samples"))
    }

    /// The mixture. Then, at the first microphone, the same with no noise, and each talker alone.
    pub fn render(&self, plan: &ScenePlan, models: &Models) -> Result<Vec<Audio>> {
        let ScenePlan { length, snr, rt60, direct_to_reverb, .. } = *plan;
        self.check_length(length)?;
        require(
            (1..=MOST_SOURCES).contains(&plan.talkers.len()) && (0.0..=10.0).contains(&rt60),
            format!("A scene has 1 to {MOST_SOURCES} talkers, and an RT60 of 0 to 10 s"),
        )?;
        require(snr.abs() <= 200.0 && direct_to_reverb.abs() <= 200.0, "A ratio is at most 200 dB")?;
        let talker = |talker: &SceneTalker| {
            let motion = singles(&[talker.angle, talker.speed]).about("A talker")?;
            Ok(Talker { speech: talker.speech.sound(self.sample_rate, 0, models)?, angle: motion[0], speed: motion[1] })
        };
        let talkers = plan.talkers.iter().map(talker).collect::<Result<_>>()?;
        let noise = plan.noise.as_ref().map(|noise| noise.sound(self.sample_rate, 0, models)).transpose()?;
        let noise = noise.map(|samples| Noise { samples, angle: plan.noise_angle });
        let reverb = (rt60 > 0.0).then_some(Reverb { rt60, direct_to_reverb });
        Ok(self.stage.render(&Scene { length, talkers, snr, noise, reverb }, plan.seed.into()))
    }

    /// White noise as it is played, and as it is recorded from `angle`.
    pub fn calibration_pair(&self, angle: f32, length: usize, seed: u32) -> Result<[Audio; 2]> {
        self.check_length(length).map(|()| self.stage.calibration_pair(angle, length, seed.into()))
    }
}
