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
fn a_depthwise_convolution_keeps_the_channels_apart() {
    let input = cosines(7 * 2);
    let found = stack(json!([{"type": "depthwise", "kernel": 3, "dilation": 2}]), [7, 2], [7, 2]).run(&input);
    let (kernel, bias) = (weights(0, [3, 2]), weights(1, [1, 2]));
    let at = |position: i32, channel: usize| {
        if (0..7).contains(&position) { input[2 * position as usize + channel] } else { 0.0 }
    };
    let output = |n: usize| {
        bias[(0, n % 2)]
            + (0..3).map(|tap| kernel[(tap, n % 2)] * at(n as i32 / 2 + 2 * tap as i32 - 2, n % 2)).sum::<f32>()
    };
    assert_close(&found, &(0..14).map(output).collect::<Vec<_>>());
}

#[test]
fn a_complex_layer_multiplies_complex_numbers() {
    let steps = plan(&layers(json!([{"type": "conv", "units": 2, "complex": true}])), [1, 4], [1, 2]).unwrap();
    // (1 + 2i)(5 + 6i) + (3 + 4i)(7 + 8i) = -18 + 68i
    let mut stack = Stack::new(&steps, [array![[5.0, 6.0], [7.0, 8.0]], array![[0.0, 0.0]]]);
    assert_eq!(stack.run(&[1.0, 2.0, 3.0, 4.0]), [-18.0, 68.0]);
}

/// The values are from PyTorch's `layer_norm`, `prelu` and `scaled_dot_product_attention`.
#[test]
fn normalization_and_attention_agree_with_pytorch() {
    let run = |list: Value, output: Shape| stack(list, [2, 6], output).run(&cosines(24));
    assert_close(
        &run(json!([{"type": "norm", "activation": "prelu"}]), [2, 6])[..8],
        &[1.07093, 0.61721, 0.14766, 0.20242, 0.05339, -0.06162, 1.047_21, 0.76719],
    );
    assert_close(
        &run(json!([{"type": "norm", "over": "channels"}]), [2, 6])[..8],
        &[1.07893, 0.62399, -0.30947, -0.43736, -0.22976, -0.57813, 1.0396, 0.75937],
    );
    assert_close(
        &run(json!([{"type": "norm"}, {"type": "attention", "heads": 2}]), [2, 2]),
        &[-0.15161, -0.37269, -0.10829, -0.1891, -0.15343, -0.37249, -0.10925, -0.18891],
    );
}

#[test]
fn a_recurrent_layer_along_an_axis_is_the_plain_one_on_each_row_of_that_axis() {
    let lstm = |along: Option<&str>| json!([{"type": "lstm", "units": 19, "bidirectional": true, "along": along}]);
    let (input, plain) = (cosines(4 * 3 * 2), stack(lstm(None), [1, 2], [1, 38]));
    let mut across = stack(lstm(Some("positions")), [3, 2], [3, 38]);
    assert!(across.is_causal());
    assert_close(&across.run(&input), &input.chunks(6).flat_map(|frame| plain.clone().run(frame)).collect::<Vec<_>>());
    let second = |numbers: &[f32], channels: usize| {
        numbers.chunks(channels).skip(1).step_by(3).flatten().copied().collect::<Vec<_>>()
    };
    let in_time = stack(lstm(Some("time")), [3, 2], [3, 38]).run(&input);
    assert_close(&second(&in_time, 38), &plain.clone().run(&second(&input, 2)));
}

#[test]
fn layers_take_from_earlier_ones() {
    let list = json!([
        {"type": "conv", "units": 1, "activation": "none", "name": "double"},
        {"type": "conv", "units": 1, "from": "input", "join": "double", "times": "double", "skip": "input"},
    ]);
    let weights = [array![[2.0]], array![[0.0]], array![[10.0], [100.0]], array![[1.0]]];
    let mut stack = Stack::new(&plan(&layers(list), [2, 1], [2, 1]).unwrap(), weights);
    // (10 x + 100 · 2x + 1) · 2x + x
    assert_eq!(stack.run(&[1.0, -2.0]), [423.0, 1674.0]);
    assert_eq!(network::products(stack.steps(), 1), 2 + 4);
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
        (json!([{"type": "conv"}]), "has no units"),
        (json!([{"type": "conv", "units": 2, "complex": true}]), "must be even"),
        (json!([{"type": "attention"}]), "a query, a key and a value"),
        (
            json!([{"type": "conv", "units": 1}, {"type": "conv", "units": 1, "from": "input"}]),
            "layer 1 whose output no",
        ),
        (json!([{"type": "dense", "units": 1}, {"type": "conv", "units": 1, "join": "input"}]), "joins 4 positions"),
        (json!([{"type": "gru", "units": 60_000}, {"type": "dense", "units": 4}]), "is too large"),
    ];
    for (list, cause) in cases {
        let error = plan(&layers(list), [4, 1], [4, 1]).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
