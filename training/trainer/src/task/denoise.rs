//! Denoising: a noisy clip against its clean target.

use super::Evaluated;
use super::transform::{analyzed, of_spectrum, sample_gradient, spectrum_gradient};
use crate::loss::{Compared, Loss, Signal, WIDTH, WINDOW_ENERGY};
use dsp::Complex32;
use speech_models::head::{Around, Head};
use speech_models::{Design, FeatureExtractor, Input, Output, WINDOW, unit_scale};

/// A frame needs no cleaning while the noise has stayed this far (25 dB) under the speech's mean power.
const NEGLIGIBLE: f32 = 3.2e-3;
/// Each frame, the remembered noise falls by this factor: 28 dB a second.
const FORGETTING: f32 = 0.9;

pub struct Pair {
    clean: Signal,
    noisy: Signal,
    /// Frames × the network's input.
    pub features: Vec<f32>,
}

impl Pair {
    pub fn new(design: &Design, mut clips: [Vec<f32>; 2]) -> Self {
        let [speech, whole] = clips.each_ref().map(|channel| unit_scale(channel));
        // With no speech, the noise counts as if it were at 10 dB SNR.
        let scale = 1.0 / (if speech < 0.01 * whole { 3.0 * whole } else { speech } * WINDOW_ENERGY.sqrt());
        clips.iter_mut().flatten().for_each(|sample| *sample *= scale);
        let ([clean, noisy], mut features) = (clips.map(analyzed), Vec::new());
        if design.input == Input::Waveform {
            for window in noisy.samples.chunks_exact(WINDOW) {
                let scale = unit_scale(window);
                features.extend(window.iter().map(|sample| sample / scale));
            }
        } else {
            let mut extractor = FeatureExtractor::new(design.input);
            noisy.spectrum.chunks_exact(WIDTH).for_each(|frame| extractor.push(frame, &mut features));
            (0..design.lookahead).for_each(|_| extractor.push(&[], &mut features));
        }
        Self { clean, noisy, features }
    }

    /// The improvement in SI-SDR over the noisy clip, in dB.
    fn si_sdr_gain(&self, estimate: &[f32]) -> Option<f64> {
        Some(
            measures::si_sdr(&self.clean.samples, estimate)
                - measures::si_sdr(&self.clean.samples, &self.noisy.samples),
        )
    }

    pub fn evaluate(&self, design: &Design, loss: &Loss, outputs: &[f32]) -> Evaluated {
        let evaluate =
            |estimate: &Signal| loss.evaluate(&Compared { clean: &self.clean, noisy: &self.noisy, estimate });
        match design.output {
            Output::Gate => self.of_gate(outputs),
            Output::Waveform => self.of_waveform(outputs, evaluate),
            _ => self.of_frames(design, outputs, evaluate),
        }
    }

    fn around(&self, frame: usize) -> Around<'_> {
        let at = |frame: usize| self.noisy.spectrum.chunks_exact(WIDTH).nth(frame).unwrap_or(&[Complex32::ZERO; WIDTH]);
        [at(frame.wrapping_sub(1)), at(frame), at(frame + 1)]
    }

    fn of_frames(&self, design: &Design, outputs: &[f32], evaluate: impl Fn(&Signal) -> (f32, Signal)) -> Evaluated {
        let (head, width) = (Head::new(design), design.shapes()[1].iter().product());
        let frames = || outputs.chunks_exact(width).skip(design.lookahead).enumerate();
        let (mut spectrum, mut gains) = (vec![Complex32::ZERO; self.noisy.spectrum.len()], Vec::new());
        for ((frame, outputs), cleaned) in frames().zip(spectrum.chunks_exact_mut(WIDTH)) {
            gains.extend(head.apply(outputs, self.around(frame), cleaned));
            gains.push(gains[gains.len() - 1]);
        }
        let estimate = Signal { gains, ..of_spectrum(spectrum, self.noisy.samples.len()) };
        let (loss, upstream) = evaluate(&estimate);
        let of_bins = spectrum_gradient(&upstream);
        let mut gradients = vec![0.0; outputs.len()];
        for ((frame, outputs), gradients) in frames().zip(gradients.chunks_exact_mut(width).skip(design.lookahead)) {
            head.backward(
                outputs,
                self.around(frame),
                (&of_bins[frame * WIDTH..], &upstream.gains[frame * WIDTH..]),
                gradients,
            );
        }
        Evaluated { loss, gradients, measure: self.si_sdr_gain(&estimate.samples), ..Evaluated::default() }
    }

    fn of_waveform(&self, outputs: &[f32], evaluate: impl Fn(&Signal) -> (f32, Signal)) -> Evaluated {
        let scales: Vec<f32> = self.noisy.samples.chunks_exact(WINDOW).map(unit_scale).collect();
        let changed = |at: usize| self.noisy.samples[at] + outputs[at] * scales[at / WINDOW];
        let estimate = analyzed((0..outputs.len()).map(changed).collect());
        let (loss, upstream) = evaluate(&estimate);
        let of_samples = sample_gradient(upstream).into_iter().enumerate();
        let gradients = of_samples.map(|(at, gradient)| gradient * scales[at / WINDOW]).collect();
        Evaluated { loss, gradients, measure: self.si_sdr_gain(&estimate.samples), ..Evaluated::default() }
    }

    /// The cross-entropy of whether each frame needs no cleaning, weighted by what a wrong answer costs: the speech that
    /// is touched, or the noise that is let through. So a steady sound is cleaned until a voice shows it to be faint.
    fn of_gate(&self, outputs: &[f32]) -> Evaluated {
        let (mut noise, mut loss, count) = (0f32, 0.0, outputs.len() as f32);
        let frames = self.noisy.spectrum.chunks_exact(WIDTH).zip(self.clean.spectrum.chunks_exact(WIDTH));
        let gradient = |((noisy, clean), &odds): ((&[Complex32], &[Complex32]), &f32)| {
            let now = noisy.iter().zip(clean).map(|(a, b)| (a - b).norm_sqr()).sum::<f32>() / WIDTH as f32;
            noise = now.max(FORGETTING * noise);
            let speech = clean.iter().map(Complex32::norm_sqr).sum::<f32>() / WIDTH as f32;
            let (passes, cost) = if noise < NEGLIGIBLE { (1.0, speech) } else { (0.0, noise / (20.0 * NEGLIGIBLE)) };
            let (miss, weight) = (network::sigmoid(odds) - passes, cost.clamp(0.03, 1.5) / count);
            loss -= weight * (1.0 - miss.abs() + 1e-6).ln();
            weight * miss
        };
        let gradients = frames.zip(outputs).map(gradient).collect();
        Evaluated { loss, gradients, ..Evaluated::default() }
    }
}
