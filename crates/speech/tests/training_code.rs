//! The response estimator against its definition in JAX. `scripts/training/fixtures.py` writes the fixtures.

use ndarray::{Array2, aview1, s};
use network::ModelFile;
use speech::frames::{Frames, HOP};
use speech::{ResponseEstimator, Stream};
use std::sync::Arc;

fn read(path: &str) -> ModelFile {
    ModelFile::from_bytes(std::fs::read(path).unwrap()).unwrap()
}

fn some_rows(matrix: &Array2<f32>) -> Vec<f32> {
    matrix.slice(s![..;16, ..]).iter().copied().collect()
}

#[test]
fn both_estimators_give_what_the_training_code_gives() {
    for name in ["estimator-exact", "estimator-room"] {
        let estimator = ResponseEstimator::new(&read(&format!("../../models/{name}.npz"))).unwrap();
        let fixture = read(&format!("tests/fixtures/{name}.npz"));
        let stored = |key: &str| fixture.numbers(key).unwrap();
        let (frames, usable) = (Frames::new(&stored("samples")), stored("usable").try_into().unwrap());
        let attention = estimator.attend(&frames, 0..frames.count(), &usable);
        let estimate = estimator.estimate(&attention, stored("span")[0] as usize..frames.count(), &usable);
        let verdict = estimator.detect_mismatch(stored("case"));
        let power = fixture.matrix("power", 12, 128).unwrap();
        let outputs = [
            ("overlap", attention.overlap_probabilities()),
            ("speech", attention.speech_probabilities),
            ("response", estimate.response),
            ("covariance", some_rows(&estimate.covariance)),
            ("direction_spreads", estimate.direction_spreads.to_vec()),
            ("diffuse_shares", estimate.diffuse_shares.to_vec()),
            ("overall", vec![estimate.clarity, estimate.sharpness]),
            ("errors", estimator.calibration_errors(&power).fixed.iter().flat_map(some_rows).collect()),
            ("verdict", vec![verdict.mismatch_log_odds, verdict.changed, verdict.changed_sharpness]),
        ];
        for (key, found) in outputs {
            assert_eq!(found.len(), stored(key).len(), "{name}, {key}");
            for (found, expected) in found.into_iter().zip(stored(key)) {
                assert!(
                    (found - expected).abs() < 1e-4 * expected.abs().max(1.0),
                    "{name}, {key}: {found}, not {expected}"
                );
            }
        }
    }
}

/// Training gives a live frame the means up to the end of its step of 16 frames.
#[test]
fn a_stream_gives_what_the_training_code_gives_for_live_frames() {
    let estimator = Arc::new(ResponseEstimator::new(&read("../../models/estimator-room.npz")).unwrap());
    let fixture = read("tests/fixtures/estimator-room.npz");
    let stored = |key: &str| fixture.numbers(key).unwrap();
    let (samples, usable) = (stored("samples"), stored("usable").try_into().unwrap());
    let (mut stream, (first, rest)) = (Stream::new(estimator.clone()), samples.split_at(17 * HOP));
    for chunk in [first].into_iter().chain(rest.chunks(16 * HOP)) {
        stream.push(chunk, |_| usable);
    }
    let attention = stream.attention().unwrap();
    let response = estimator.estimate(&attention, stored("span")[0] as usize..attention.frames(), &usable).response;
    // A stream removes its offset and sets its level from what it has heard so far.
    let spread = |found: &[f32], key: &str| (&aview1(found) - &aview1(&stored(key))).std(0.0);
    assert!(spread(&attention.speech_probabilities, "live_speech") < 0.01);
    assert!(spread(&response, "live_response") < 0.05);
    assert!(spread(&attention.speech_probabilities, "live_speech") < spread(&attention.speech_probabilities, "speech"));
}

#[test]
fn a_network_for_another_task_or_other_features_is_refused() {
    let file = read("../../models/denoiser.npz");
    assert_eq!(
        ResponseEstimator::new(&file).err().unwrap().to_string(),
        "is no responseEstimator network, but one for the task denoise"
    );
    let refusal = file.require("denoise", &[("version", 2)]).unwrap_err();
    assert_eq!(refusal.to_string(), "was trained with version 1, but this version computes 2");
}

#[test]
fn the_direct_path_mask_gives_what_the_training_code_gives() {
    let direct_path_mask = speech::direct_path::DirectPathMask::new(&read("../../models/picker.npz")).unwrap();
    let fixture = read("tests/fixtures/picker.npz");
    let samples = fixture.numbers("samples").unwrap();
    let (found, _) = direct_path_mask.probabilities(&samples.chunks(5000).collect::<Vec<_>>());
    let errors = &found - &fixture.matrix("chances", 18, 256).unwrap();
    assert!(errors.iter().all(|error| error.abs() < 1e-4) && found.iter().any(|&probability| probability > 0.5));
}

#[test]
fn the_speaker_embedding_gives_what_the_training_code_gives_for_any_chunks_and_level() {
    let fixture = read("tests/fixtures/voice.npz");
    for (chunk, gain) in [(20_000, 1.0), (100, 1e-3)] {
        let mut encoder = speech::voice::VoiceEncoder::new(&read("../../models/voice.npz")).unwrap();
        let samples: Vec<f32> = fixture.numbers("samples").unwrap().iter().map(|sample| gain * sample).collect();
        let parts: Vec<_> = samples.chunks(chunk).map(|samples| encoder.push(samples)).collect();
        let total: Vec<f32> = (0..speech::voice::SIZE).map(|at| parts.iter().map(|part| part[at]).sum()).collect();
        let length = kernels::dot(&total, &total).sqrt();
        for (found, expected) in total.iter().zip(fixture.numbers("embedding").unwrap()) {
            assert!((found / length - expected).abs() < 1e-3, "{found}, not {expected}");
        }
    }
}

#[test]
fn the_classifier_gives_the_probabilities_of_the_training_code() {
    let fixture = read("tests/fixtures/classifier.npz");
    let (samples, expected) = (fixture.numbers("samples").unwrap(), fixture.numbers("speech").unwrap());
    let samples = &samples[..45 * 256];
    let mut classifier = speech::SoundClassifier::new(&read("../../models/classifier.npz")).unwrap();
    samples.chunks(700).for_each(|samples| classifier.push(samples, 100));
    for (pair, expected) in expected.iter().enumerate() {
        let weights: Vec<f32> = (0..44).map(|frame| f32::from(frame / 2 == pair)).collect();
        let found = classifier.speech_probability(&weights);
        assert!((found - expected).abs() < 2e-3, "pair {pair}: {found}, not {expected}");
    }
}
