//! Each loss against a closed form, and its gradient against finite differences.

use dsp::Complex32;
use serde_json::{from_value, json};
use trainer::loss::{Compared, Loss, Signal, WIDTH};
use trainer::task::denoise::Pair;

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
            let evaluate = |outputs: &[f32]| example.evaluate(&design, &loss(name, [0.2, 0.5]), outputs);
            let gradients = evaluate(&outputs).gradients;
            // A random part of the way uphill, so that a missing or a wrong part shows.
            let direction: Vec<f32> =
                gradients.iter().map(|gradient| if output == "waveform" { 5e-4 } else { 2e-3 } * (gradient.signum() * rng.f32() + dsp::normal(rng))).collect();
            let at = |sign: f32| {
                evaluate(&outputs.iter().zip(&direction).map(|(output, step)| output + sign * step).collect::<Vec<_>>())
                    .loss
            };
            let (found, due) = (kernels::dot(&gradients, &direction), (at(1.0) - at(-1.0)) / 2.0);
            assert!((found / due - 1.0).abs() < 0.03, "{name} of a {output}: {found} for {due}");
        }
    }
}
