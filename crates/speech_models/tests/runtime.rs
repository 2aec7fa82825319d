//! Networks whose weights are set by hand, so that their output is known.

use dsp::{Complex32, energy, white_noise};
use fastrand::Rng;
use ndarray::Array2;
use network::Stack;
use speech_models::extend::EdgeFinder;
use speech_models::head::Head;
use speech_models::{BINS, Denoiser, Design, FeatureExtractor, Input, Model, NoiseTracker, RATE, quality, transform};

fn design(output: &str, units: usize, lookahead: usize) -> Design {
    let layers = serde_json::json!([{"type": "conv", "units": units}]);
    serde_json::from_value(
        serde_json::json!({"input": "bands", "output": output, "lookahead": lookahead, "layers": layers}),
    )
    .unwrap()
}

fn noise(length: usize, seed: u64) -> Vec<f32> {
    white_noise(length, &mut Rng::with_seed(seed))
}

#[test]
fn a_mask_of_one_half_halves_the_stream_in_time_at_any_rate_and_lookahead() {
    for (rate, lookahead, chunk) in [(16_000, 0, 100), (44_100, 1, 7000), (8000, 2, 1)] {
        let design = design("mask", 1, lookahead);
        let steps = design.plan().unwrap();
        let zeros = steps[0].parameters().into_iter().map(|(_, [rows, columns])| Array2::zeros((rows, columns)));
        let mut denoiser = Denoiser::new(Model { design, stack: Stack::new(&steps, zeros) }, rate);
        let input = noise(7000, 0);
        let mut output: Vec<f32> = input.chunks(chunk).flat_map(|samples| denoiser.push(samples, false)).collect();
        output.extend(denoiser.push(&[], true));
        assert_eq!(output.len(), input.len());
        assert!(output.iter().zip(&input).all(|(output, input)| (output - 0.5 * input).abs() < 1e-4), "{rate}");
    }
}

#[test]
fn the_deep_filter_s_gradient_agrees_with_finite_differences() {
    let design = design("filter", 6, 1);
    let (head, [_, [bands, channels]]) = (Head::new(&design), design.shapes());
    let spectrum =
        |seed| noise(2 * BINS, seed).chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect::<Vec<_>>();
    let (frames, of_bins, of_gains) = ([1, 2, 3].map(spectrum), spectrum(4), noise(BINS, 5));
    let around = [&frames[0][..], &frames[1], &frames[2]];
    let loss = |outputs: &[f32]| {
        let mut cleaned = vec![Complex32::ZERO; BINS];
        let gains = head.apply(outputs, around, &mut cleaned);
        (0..BINS)
            .map(|bin| f64::from((cleaned[bin] * of_bins[bin].conj()).re + gains[bin] * of_gains[bin]))
            .sum::<f64>()
    };
    let (outputs, mut gradients) = (noise(bands * channels, 6), vec![0.0; bands * channels]);
    head.backward(&outputs, around, (&of_bins, &of_gains), &mut gradients);
    for (index, &gradient) in gradients.iter().enumerate() {
        let moved = |by: f32| {
            let mut outputs = outputs.clone();
            outputs[index] += by;
            loss(&outputs)
        };
        let expected = (moved(0.01) - moved(-0.01)) / 0.02;
        assert!((f64::from(gradient) - expected).abs() < 2e-3, "{index}: {gradient}, not {expected}");
    }
}

#[test]
fn features_do_not_depend_on_the_level() {
    let features = |gain: f32| {
        let (mut extractor, mut features) = (FeatureExtractor::new(Input::Bands), Vec::new());
        let samples: Vec<f32> = noise(8000, 7).iter().map(|sample| gain * sample).collect();
        transform(RATE).each_frame(&samples, |_, spectrum| extractor.push(spectrum, &mut features));
        features
    };
    let (loud, quiet) = (features(1.0), features(1e-3));
    assert!(energy(&loud) > 100.0 && loud.iter().zip(quiet).all(|(loud, quiet)| (loud - quiet).abs() < 1e-3));
}

#[test]
fn the_noise_tracker_ignores_a_burst_and_follows_a_lasting_rise() {
    let (mut tracker, rng) = (NoiseTracker::new(200), &mut Rng::with_seed(8));
    let mut decibels_after = |frames: usize, power: f32| {
        // The periodogram of Gaussian noise is exponentially distributed.
        (0..frames)
            .for_each(|_| tracker.update(&(0..200).map(|_| -power * (1.0 - rng.f32()).ln()).collect::<Vec<_>>()));
        10.0 * (tracker.power.iter().sum::<f32>() / 200.0).log10()
    };
    let levels = [decibels_after(200, 1.0), decibels_after(20, 100.0), decibels_after(1000, 100.0)];
    assert!(levels.iter().zip([0.0, 0.0, 20.0]).all(|(found, expected)| (found - expected).abs() < 1.5), "{levels:?}");
}

#[test]
fn the_edge_of_a_band_is_found_at_half_the_rate_that_it_was_stored_at() {
    for stored_at in [8000, 11_025, 22_050] {
        let mut finder = EdgeFinder::new(48_000);
        finder.push(&dsp::resample(&noise(2 * stored_at as usize, 9), stored_at, 48_000));
        assert!((finder.edge() / (stored_at as f32 / 2.0) - 1.0).abs() < 0.05, "{stored_at}: {}", finder.edge());
    }
}

#[test]
fn an_estimate_is_the_mean_of_the_frames_under_the_softmax_of_their_logits() {
    let (estimate, weights) = quality::pooled(&[1.0, 0.0, 5.0, 3f32.ln()], 1, 0);
    assert!((estimate - 4.0).abs() < 1e-5 && (weights[0] - 0.25).abs() < 1e-5);
}
