//! Separation: the loss of the two estimates against the two talkers, in the order that fits better (Kolbæk, Yu, Tan
//! and Jensen, "Multitalker speech separation with utterance-level permutation invariant training", 2017).

use super::Evaluated;
use super::pitch::usual_pitch;
use super::transform::{analyzed, of_spectrum, spectrum_gradient};
use crate::loss::{Compared, Loss, Signal, WIDTH, WINDOW_ENERGY};
use speech_models::talkers::{Filter, features};
use speech_models::{Design, unit_scale};
use std::ops::Sub;

/// The share of the mixture's energy, for each octave between the voices, by which an order must fit better if it puts
/// the lower voice first. A new network fits both orders alike, and without this it takes many times as long to settle
/// on one: 0.5 dB after 800 steps, against 3.4.
const PREFERENCE: f32 = 0.5;

pub struct Talkers {
    preference: f32,
    talkers: [Signal; 2],
    mixture: Signal,
}

fn difference(whole: &Signal, part: &Signal) -> Signal {
    fn each<T: Copy + Sub<Output = T>>(whole: &[T], part: &[T]) -> Vec<T> {
        whole.iter().zip(part).map(|(&whole, &part)| whole - part).collect()
    }
    let (samples, spectrum) = (each(&whole.samples, &part.samples), each(&whole.spectrum, &part.spectrum));
    Signal { samples, spectrum, gains: Vec::new() }
}

impl Talkers {
    /// From the two talkers and their mixture. The network's features come first.
    pub fn of(design: &Design, mut clips: [Vec<f32>; 3]) -> (Vec<f32>, Self) {
        // Two equal talkers then have unit power.
        let scale = (2.0 / WINDOW_ENERGY).sqrt() / unit_scale(&clips[2]);
        clips.iter_mut().flatten().for_each(|sample| *sample *= scale);
        let [first, second, mixture] = clips.map(analyzed);
        let octaves = usual_pitch(&second.spectrum) - usual_pitch(&first.spectrum);
        let preference = PREFERENCE * octaves * dsp::energy(&mixture.samples) as f32;
        (features(design.input, &mixture.spectrum, WIDTH), Self { preference, talkers: [first, second], mixture })
    }

    pub fn evaluate(&self, design: &Design, loss: &Loss, outputs: &[f32]) -> Evaluated {
        let (filter, mixture) = (Filter::new(design, WIDTH), &self.mixture);
        let first = of_spectrum(filter.apply(outputs, &mixture.spectrum), mixture.samples.len());
        let estimates = [difference(mixture, &first), first];
        // The order with the smaller squared error has the larger inner products.
        let fit = |shift: usize| {
            (0..2).map(|at| kernels::dot(&estimates[at].samples, &self.talkers[(at + shift) % 2].samples)).sum::<f32>()
        };
        let ordered = |is_swapped: bool| {
            [0, 1].map(|at| Compared {
                clean: &self.talkers[(at + usize::from(is_swapped)) % 2],
                noisy: mixture,
                estimate: &estimates[at],
            })
        };
        let (advantage, pairs) = (fit(1) - fit(0), ordered(fit(1) > fit(0) + self.preference));
        let [(loss_of_rest, of_rest), (loss_of_first, of_first)] = pairs.each_ref().map(|pair| loss.evaluate(pair));
        let gradients =
            filter.backward(outputs, &mixture.spectrum, &spectrum_gradient(&difference(&of_first, &of_rest)));
        let gain = |Compared { clean, noisy, estimate }: &Compared| {
            measures::si_sdr(&clean.samples, &estimate.samples) - measures::si_sdr(&clean.samples, &noisy.samples)
        };
        Evaluated {
            loss: (loss_of_rest + loss_of_first) / 2.0,
            gradients: gradients.into_iter().map(|gradient| gradient / 2.0).collect(),
            measure: Some(ordered(advantage > 0.0).iter().map(gain).sum::<f64>() / 2.0),
            ..Evaluated::default()
        }
    }
}
