//! Each loss against a closed form, and its gradient against finite differences.

use dsp::Complex32;
use serde_json::{from_value, json};
use trainer::loss::{Compared, Loss, Signal, WIDTH};
use trainer::task::Evaluated;
use trainer::task::denoise::Pair;
use trainer::task::separate::Talkers;

const FRAMES: usize = 32;

fn loss(name: &str, shares: [f32; 2]) -> Loss {
    from_value(json!({ "weights": { name: 2 }, "shares": shares })).unwrap()
}

fn signal(
    sample: impl Fn(usize) -> f32,
    bin: impl Fn(usize, usize) -> Complex32,
    gain: impl Fn(usize, usize) -> f32,
) -> Signal {
    let tf_bins = || (0..FRAMES * WIDTH).map(|at| (at / WIDTH, at % WIDTH));
    Signal {
        samples: (0..1000).map(sample).collect(),
        spectrum: tf_bins().map(|(frame, index)| bin(frame, index)).collect(),
        gains: tf_bins().map(|(frame, index)| gain(frame, index)).collect(),
    }
}

#[test]
fn each_loss_has_its_closed_form() {
    let level = 192f32.sqrt().recip();
    // Speech of 3 and noise of 1 in each bin; an estimate of 2, a quarter turn off; gains of 0.2 and 0.6 by turns.
    let clean = signal(|_| level, |_, _| 3.0.into(), |_, _| 0.0);
    let noisy = signal(|_| 0.0, |_, _| 4.0.into(), |_, _| 0.0);
    let estimate = signal(|at| level * [2.2, 1.8][at % 2], |_, _| Complex32::I * 2.0, |frame, _| [0.2, 0.6][frame % 2]);
    let [two, three] = [2f32, 3.0].map(|magnitude| magnitude.powf(0.3));
    let cases = [
        ("waveformL1", 1.0),
        ("waveformL2", 1.04),
        ("magnitudeL1", 1.0),
        ("magnitudeL2", 1.0),
        ("melL1", 1.0),
        ("melL2", 1.0),
        ("compressedL1", three - two),
        ("compressedL2", (three - two).powi(2)),
        ("complexL2", two * two + three * three),
        ("siSdr", 10.0 * (0.01f32 + 3e-4).log10()),
        ("snr", 10.0 * 1.0403f32.log10()),
        ("binaryMask", -(0.2f32.ln() + 0.6f32.ln()) / 2.0),
        ("smoothness", 0.16),
        ("sparsity", 0.4),
        ("components", 0.7 * 9.0 * (0.64 + 0.16) / 2.0 + 0.3 * (0.04 + 0.36) / 2.0),
    ];
    for (name, due) in cases {
        let found =
            loss(name, [0.3, 0.0]).evaluate(&Compared { clean: &clean, noisy: &noisy, estimate: &estimate }).0 / 2.0;
        assert!((found / due - 1.0).abs() < 1e-3, "{name}: {found} for {due}");
    }
    // Of flat noise, one bin is left: two unit vectors whose cosine is 1 / √257.
    let lone = signal(|_| 0.0, |_, _| 0.0.into(), |_, bin| f32::from(bin == 9));
    let found =
        loss("components", [0.0, 1.0]).evaluate(&Compared { clean: &clean, noisy: &noisy, estimate: &lone }).0 / 2.0;
    assert!((found * 257.0 - (2.0 - 2.0 / 257f32.sqrt())).abs() < 1e-3, "{found}");

    let pulsing = |size: f32| signal(|_| 0.0, |frame, _| (5.0 + size * (frame % 2) as f32).into(), |_, _| 0.0);
    for (size, due) in [(3.0, 0.0), (-2.0, 2.0)] {
        let compared = Compared { clean: &pulsing(1.0), noisy: &noisy, estimate: &pulsing(size) };
        assert!((loss("envelopes", [0.0; 2]).evaluate(&compared).0 / 2.0 - due).abs() < 1e-3);
    }
}

#[test]
fn gradients_reach_the_outputs_through_each_head() {
    let rng = &mut fastrand::Rng::with_seed(2);
    let clean: Vec<f32> = (0..8192).map(|at| dsp::normal(rng) * (1.2 + (at as f32 / 400.0).sin())).collect();
    let noisy: Vec<f32> = clean.iter().map(|sample| sample + dsp::normal(rng)).collect();
    let of_any = "waveformL1 waveformL2 magnitudeL1 magnitudeL2 compressedL1 compressedL2 melL1 melL2 complexL2 envelopes siSdr snr";
    let all = format!("{of_any} binaryMask smoothness sparsity components");
    let heads = [
        ("bands", "filter", 1, &all[..]),
        ("spectrum", "mask", 0, &all),
        ("complex", "complex", 1, &all),
        ("waveform", "waveform", 0, of_any),
        ("bands", "gate", 0, "siSdr"),
    ];
    for (input, output, lookahead, names) in heads {
        let design: speech_models::Design =
            from_value(json!({ "input": input, "output": output, "lookahead": lookahead, "layers": [] })).unwrap();
        let example = Pair::new(&design, [clean.clone(), noisy.clone()]);
        let [heard, given] = design.shapes().map(|[positions, channels]| positions * channels);
        let outputs: Vec<f32> = (0..example.features.len() / heard * given).map(|_| 0.3 * dsp::normal(rng)).collect();
        for name in names.split(' ') {
            let step = if output == "waveform" { 5e-4 } else { 2e-3 };
            let ratio =
                slope_ratio(|outputs| example.evaluate(&design, &loss(name, [0.2, 0.5]), outputs), &outputs, step, rng);
            assert!((ratio - 1.0).abs() < 0.03, "{name} of a {output}: {ratio}");
        }
    }
}

/// The slope that the gradient gives, over that of finite differences.
fn slope_ratio(evaluate: impl Fn(&[f32]) -> Evaluated, outputs: &[f32], step: f32, rng: &mut fastrand::Rng) -> f32 {
    let gradients = evaluate(outputs).gradients;
    // A random part of the way uphill, so that a missing or a wrong part shows.
    let direction: Vec<f32> =
        gradients.iter().map(|gradient| step * (gradient.signum() * rng.f32() + dsp::normal(rng))).collect();
    let at = |sign: f32| {
        evaluate(&outputs.iter().zip(&direction).map(|(output, step)| output + sign * step).collect::<Vec<_>>()).loss
    };
    kernels::dot(&gradients, &direction) / ((at(1.0) - at(-1.0)) / 2.0)
}

#[test]
fn a_separator_s_loss_takes_the_talkers_in_either_order() {
    let rng = &mut fastrand::Rng::with_seed(3);
    let design: speech_models::Design =
        from_value(json!({ "input": "bands", "output": "talkers", "layers": [] })).unwrap();
    let tone =
        |hertz: f32| (0..8192).map(|at| (std::f32::consts::TAU * hertz * at as f32 / 16e3).sin()).collect::<Vec<_>>();
    let (low, high) = (tone(500.0), tone(1500.0));
    let mixture: Vec<f32> = low.iter().zip(&high).map(|(a, b)| a + b + 0.01 * dsp::normal(rng)).collect();
    let (features, talkers) = Talkers::of(&design, [low.clone(), high.clone(), mixture.clone()]);
    let swapped = Talkers::of(&design, [high, low, mixture]).1;
    // The first output takes the share σ(logit) of what is under 1 kHz, and the rest of what is above.
    let split = |logit: f32| -> Vec<f32> {
        let output = |at: usize| {
            if !at.is_multiple_of(7) {
                0.0
            } else if at / 7 % 96 < 32 {
                logit
            } else {
                -logit
            }
        };
        (0..features.len() / 5 * 7).map(output).collect()
    };
    for (example, logit) in [(&talkers, 9f32.ln()), (&talkers, -(9f32.ln())), (&swapped, 9f32.ln())] {
        let found = example.evaluate(&design, &loss("snr", [0.0; 2]), &split(logit));
        // Each output lacks a tenth of its own tone, and has a tenth of the other.
        assert!((found.loss / 2.0 - 10.0 * 0.0203f32.log10()).abs() < 0.3, "{}", found.loss);
        assert!((found.measure.unwrap() - 20.0 * 9f64.log10()).abs() < 0.3);
    }
    // The loss jumps where the order changes, so the slope is taken where one order fits clearly.
    let outputs: Vec<f32> = split(2.0).iter().map(|output| output + 0.2 * dsp::normal(rng)).collect();
    for name in ["snr", "siSdr", "compressedL2", "complexL2"] {
        let ratio =
            slope_ratio(|outputs| talkers.evaluate(&design, &loss(name, [0.0; 2]), outputs), &outputs, 4e-3, rng);
        assert!((ratio - 1.0).abs() < 0.03, "{name}: {ratio}");
    }
}
