//! Layers against NumPy and against sums that are written out.

use ndarray::{Array2, array};
use network::{Dense, Layer, Shape, Stack, plan};
use serde_json::{Value, json};

fn layers(list: Value) -> Vec<Layer> {
    serde_json::from_value(list).unwrap()
}

/// Element `n` of the `k`th matrix is `0.5 sin(1 + k + 0.7 n)`.
fn weights(k: usize, [rows, columns]: Shape) -> Array2<f32> {
    Array2::from_shape_fn((rows, columns), |(row, column)| {
        0.5 * (1.0 + k as f32 + 0.7 * (row * columns + column) as f32).sin()
    })
}

fn stack(list: Value, input: Shape, output: Shape) -> Stack {
    let steps = plan(&layers(list), input, output).unwrap();
    let shapes = steps.iter().flat_map(|step| step.parameters());
    Stack::new(&steps, shapes.enumerate().map(|(k, (_, shape))| weights(k, shape)))
}

fn cosines(count: usize) -> Vec<f32> {
    (0..count).map(|n| (n as f32).cos()).collect()
}

fn assert_close(found: &[f32], expected: &[f32]) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-5), "{found:?}, not {expected:?}");
}

/// The values are from the equations of Cho et al. (2014) and Gers et al. (2000), in NumPy.
#[test]
fn recurrent_layers_agree_with_numpy() {
    let mut gru = stack(json!([{"type": "gru", "units": 2}]), [1, 2], [1, 2]);
    assert_close(
        &gru.run(&cosines(8)),
        &[-0.3208, -0.3756, -0.53449, -0.39105, -0.31067, -0.16211, -0.32588, -0.37643],
    );
    let mut lstm = stack(json!([{"type": "lstm", "units": 2, "bidirectional": true}]), [1, 2], [1, 4]);
    assert_close(
        &lstm.run(&cosines(8)),
        &[
            -0.12444, -0.20221, -0.10706, -0.15946, -0.24752, -0.13732, -0.23464, -0.22903, -0.12854, -0.05859,
            -0.07192, -0.12152, -0.13892, -0.20081, -0.00548, -0.10915,
        ],
    );
    assert!(gru.is_causal() && !lstm.is_causal());
}

#[test]
fn a_convolution_is_causal_in_time_and_centred_in_frequency() {
    let input = cosines(4 * 5);
    let found = stack(json!([{"type": "conv", "units": 1, "kernel": 3, "frames": 2}]), [5, 1], [5, 1]).run(&input);
    let (kernel, bias) = (weights(0, [6, 1]), weights(1, [1, 1])[(0, 0)]);
    let at = |frame: i32, bin: i32| {
        if frame < 0 || !(0..5).contains(&bin) { 0.0 } else { input[(5 * frame + bin) as usize] }
    };
    let output = |n: i32| {
        (0..6).map(|tap| kernel[(tap as usize, 0)] * at(n / 5 + tap / 3 - 1, n % 5 + tap % 3 - 1)).sum::<f32>()
    };
    assert_close(&found, &(0..20).map(|n| bias + output(n)).collect::<Vec<_>>());
}

#[test]
fn a_causal_network_gives_the_same_frame_by_frame_as_all_at_once() {
    let list = json!([
        {"type": "conv", "units": 2, "kernel": 3, "stride": 2, "frames": 3, "name": "encoder"},
        {"type": "gru", "units": 5},
        {"type": "dense", "units": 2, "positions": 4, "skip": "encoder"},
        {"type": "subpixel", "units": 1, "kernel": 3, "stride": 2},
    ]);
    let (mut whole, input) = (stack(list, [8, 3], [8, 1]), cosines(10 * 24));
    let mut streaming = whole.clone();
    let found: Vec<f32> = input.chunks(24).flat_map(|frame| streaming.run(frame)).collect();
    assert_eq!(found.len(), 10 * 8);
    assert_close(&found, &whole.run(&input));
}

#[test]
fn a_dilated_convolution_repeats_the_edges() {
    let dense = Dense { weights: array![[1.0], [10.0], [100.0]], bias: vec![0.5] };
    assert_eq!(dense.convolve(&array![[1.0], [2.0], [3.0], [4.0]], 2), array![[311.5], [421.5], [431.5], [442.5]]);
}

#[test]
fn layers_that_do_not_fit_are_refused_with_their_cause() {
    let cases = [
        (json!([]), "has 0 layers"),
        (json!([{"type": "dense", "units": 3}]), "ends with [1, 3]"),
        (json!([{"type": "gru", "units": 4, "kernel": 3}]), "layer 1 that takes no kernel"),
        (json!([{"type": "conv", "units": 1, "stride": 0}]), "has a size of 0"),
        (
            json!([{"type": "dense", "units": 2, "name": "a"}, {"type": "dense", "units": 4, "skip": "a"}]),
            "its skip has [1, 2]",
        ),
        (json!([{"type": "gru", "units": 60_000}, {"type": "dense", "units": 4}]), "is too large"),
    ];
    for (list, cause) in cases {
        let error = plan(&layers(list), [4, 1], [4, 1]).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
