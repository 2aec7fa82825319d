//! Our kernels against burn's own operations, and both against the runtime.

use network::{Stack, Step};
use serde_json::json;
use speech_models::Design;
use trainer::graph::Engine;

const FRAMES: usize = 7;
const CLIPS: usize = 3;

fn every_kind_of_layer() -> Vec<Step> {
    let design: Design = serde_json::from_value(json!({ "input": "bands", "output": "mask", "layers": [
        { "type": "conv", "units": 4, "kernel": 3, "frames": 3, "name": "fine" },
        { "type": "conv", "units": 3, "kernel": 5, "stride": 7, "activation": "tanh" },
        { "type": "gru", "units": 10, "name": "first" },
        { "type": "lstm", "units": 5, "bidirectional": true, "skip": "first" },
        { "type": "gru", "units": 4, "bidirectional": true },
        { "type": "lstm", "units": 9 },
        { "type": "dense", "units": 2, "positions": 48, "frames": 2 },
        { "type": "subpixel", "units": 4, "kernel": 4, "stride": 2, "skip": "fine" },
        { "type": "conv", "units": 6, "kernel": 5, "stride": 8, "frames": 2, "complex": true, "activation": "prelu", "name": "coarse" },
        { "type": "norm", "over": "channels" },
        { "type": "lstm", "units": 17, "bidirectional": true, "along": "positions" },
        { "type": "gru", "units": 18, "along": "time" },
        { "type": "conv", "units": 12, "join": "coarse", "activation": "none" },
        { "type": "attention", "heads": 2 },
        { "type": "norm", "activation": "tanh", "name": "attended" },
        { "type": "depthwise", "kernel": 3, "dilation": 5, "from": "coarse", "activation": "softmax" },
        { "type": "conv", "units": 4, "activation": "sigmoid", "times": "attended" },
        { "type": "subpixel", "units": 1, "stride": 8 },
    ]}))
    .unwrap();
    design.plan().unwrap()
}

fn assert_near(ours: &[f32], theirs: &[f32]) {
    let error: f32 = ours.iter().zip(theirs).map(|(a, b)| (a - b).powi(2)).sum();
    assert!(ours.len() == theirs.len() && f64::from(error) < 1e-7 * dsp::energy(theirs), "{error}");
}

fn agrees_with_the_kernels(device: burn_tensor::Device) {
    let (steps, rng) = (every_kind_of_layer(), &mut fastrand::Rng::with_seed(1));
    let mut weights = trainer::initial_weights(&steps, rng);
    weights.iter_mut().flatten().for_each(|weight| *weight += 0.05 * dsp::normal(rng));
    let (input, upstream) = (dsp::white_noise(CLIPS * FRAMES * 480, rng), dsp::white_noise(CLIPS * FRAMES * 96, rng));
    let stack = Stack::new(&steps, weights.clone());
    let run: Vec<f32> = input.chunks(FRAMES * 480).flat_map(|clip| stack.clone().run(clip)).collect();
    let [ours, theirs] = [Engine::Kernels, Engine::Plain(device)].map(|engine| {
        engine.gradients((&steps, &weights), (input.clone(), FRAMES), |outputs| {
            assert_near(outputs, &run);
            upstream.clone()
        })
    });
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert_near(ours, theirs));
}

#[test]
fn the_kernels_give_burn_s_outputs_and_gradients_and_the_runtime_s_outputs() {
    agrees_with_the_kernels(burn_tensor::Device::flex());
}

#[cfg(feature = "gpu")]
#[test]
fn so_does_the_gpu() {
    agrees_with_the_kernels(trainer::gpu().expect("a GPU, or Mesa's software device"));
}
