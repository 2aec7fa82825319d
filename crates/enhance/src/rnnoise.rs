//! RNNoise (Valin, "A hybrid DSP/deep learning approach to real-time full-band speech enhancement", 2018), at any
//! rate and level.

use dsp::{HighPass, Resampler};
use nnnoiseless::DenoiseState;

const RATE: u32 = 48_000;
const FRAME: usize = DenoiseState::FRAME_SIZE;
/// What the loudest recent frame is scaled to, in the 16-bit units that RNNoise was trained on.
const LEVEL: f32 = 2000.0;
/// Each frame, the remembered loudness falls by this factor: 1 dB a second.
const RELEASE: f32 = 0.998_85;

/// RNNoise starts with a high-pass filter that turns the phase of a low voice by a fifth of a radian. This filter
/// cancels its poles, and puts two at 2 Hz in their place.
#[derive(Default)]
struct PhaseKeeper {
    inputs: [f64; 2],
    outputs: [f64; 2],
}

impl PhaseKeeper {
    fn filter(&mut self, sample: f32) -> f32 {
        const CANCELLED: [f64; 2] = [-1.995_99, 0.996];
        const POLE: f64 = 0.999_7;
        let input = f64::from(sample) + 1e-30;
        let output =
            input + CANCELLED[0] * self.inputs[0] + CANCELLED[1] * self.inputs[1] + 2.0 * POLE * self.outputs[0]
                - POLE * POLE * self.outputs[1];
        (self.inputs, self.outputs) = ([input, self.inputs[0]], [output, self.outputs[0]]);
        output as f32
    }
}

pub(crate) struct Rnnoise {
    state: Box<DenoiseState<'static>>,
    keeper: PhaseKeeper,
    /// A thump must not set the loudness.
    voices: HighPass,
    up: Resampler,
    down: Resampler,
    pending: Vec<f32>,
    /// The root mean square of the loudest recent frame.
    loudness: f32,
    /// The gain of the previous frame, which is the one that comes out next.
    previous_gain: Option<f32>,
    owed: usize,
}

impl Rnnoise {
    pub fn new(sample_rate: u32) -> Self {
        let (up, down) = (Resampler::prompt(sample_rate, RATE), Resampler::prompt(RATE, sample_rate));
        Self {
            state: DenoiseState::new(),
            keeper: PhaseKeeper::default(),
            voices: HighPass::new(90.0, RATE, 1),
            up,
            down,
            pending: Vec::new(),
            loudness: 0.0,
            previous_gain: None,
            owed: 0,
        }
    }

    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        self.up.push(samples, last, &mut self.pending);
        if last {
            self.pending.resize(self.pending.len() + 2 * FRAME, 0.0);
        }
        let mut cleaned = Vec::with_capacity(self.pending.len());
        let (frames, _) = self.pending.as_chunks::<FRAME>();
        for frame in frames {
            self.loudness = (self.loudness * RELEASE)
                .max((dsp::energy(&self.voices.filter(frame)) / FRAME as f64).sqrt() as f32)
                .max(1e-12);
            let gain = LEVEL / self.loudness;
            let (input, mut output) = (frame.map(|sample| self.keeper.filter(sample * gain)), [0.0; FRAME]);
            self.state.process_frame(&mut output, &input);
            if let Some(gain) = self.previous_gain.replace(gain) {
                cleaned.extend(output.map(|sample| sample / gain));
            }
        }
        self.pending.drain(..self.pending.len() / FRAME * FRAME);
        let mut output = Vec::new();
        self.down.push(&cleaned, last, &mut output);
        self.owed += samples.len();
        output.truncate(self.owed);
        self.owed -= output.len();
        output
    }
}
