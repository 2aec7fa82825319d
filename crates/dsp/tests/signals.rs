use dsp::*;
use fastrand::Rng;
use std::f64::consts::TAU;

fn signal(length: usize, value: impl Fn(f64) -> f64) -> Vec<f32> {
    (0..length).map(|n| value(n as f64) as f32).collect()
}

fn tone(frequency: f64, rate: u32, length: usize) -> Vec<f32> {
    signal(length, |n| (TAU * frequency * n / f64::from(rate)).sin())
}

fn snr(reference: &[f32], estimate: &[f32]) -> f64 {
    let error: Vec<f32> = reference.iter().zip(estimate).map(|(a, b)| a - b).collect();
    10.0 * (energy(reference) / energy(&error)).log10()
}

fn noise(length: usize, seed: u64) -> Vec<f32> {
    white_noise(length, &mut Rng::with_seed(seed))
}

/// From `scipy.signal.ShortTimeFFT(window, hop=8, fs=1, phase_shift=None).stft(x)[:, 2]`.
#[test]
fn the_stft_agrees_with_scipy() {
    let x = signal(40, |n| (0.3 * n).sin() + 0.5 * (1.1 * n + 0.01 * n * n).cos());
    let hann = [
        (-5.39157, 0.0),
        (4.07134, 0.35633),
        (-1.11381, 0.08544),
        (-0.39989, -1.53083),
        (0.31921, 1.77432),
        (-0.20851, -0.44595),
        (0.01833, -0.06146),
        (0.00687, -0.01383),
        (0.00446, 0.0),
    ];
    let hamming = [
        (-4.92634, 0.0),
        (3.79005, 0.20234),
        (-1.39287, 0.25698),
        (-0.14052, -1.3284),
        (0.31613, 1.48146),
        (-0.20614, -0.6056),
        (0.05441, 0.05285),
        (0.02643, 0.02302),
        (0.03138, 0.0),
    ];
    for (window, expected) in [(Window::Hann.samples(16), hann), (Window::Hamming.samples(12), hamming)] {
        let spectrogram = Stft::new(window, 16, 8).analyze(&x);
        for (value, (re, im)) in spectrogram.row(2).iter().zip(expected) {
            assert!((value - Complex32::new(re, im)).norm() < 2e-5, "{value} is not {re} + {im}i");
        }
    }
}

#[test]
fn power_agrees_with_the_sum_that_defines_it_at_any_size() {
    for size in [2, 4, 6, 7, 10, 16, 75, 100, 510, 512] {
        let (window, x) = (Window::Hamming.samples(size), noise(size + 3, size as u64));
        let power = Stft::new(window.clone(), size, 3).power(&x);
        assert_eq!(power.dim(), (2, size / 2 + 1));
        for ((frame, bin), &found) in power.indexed_iter() {
            let part = |wave: fn(f64) -> f64| -> f64 {
                let term =
                    |n: usize| f64::from(x[3 * frame + n] * window[n]) * wave(TAU * (bin * n) as f64 / size as f64);
                (0..size).map(term).sum()
            };
            let expected = part(f64::cos).powi(2) + part(f64::sin).powi(2);
            assert!((f64::from(found) - expected).abs() < 1e-5 * size as f64, "bin {bin} of {size}");
        }
    }
}

#[test]
fn the_inverse_returns_the_signal() {
    for (window, size, hop, length) in [
        (Window::Hann, 512, 128, 5000),
        (Window::Hamming, 100, 50, 333),
        (Window::Blackman, 75, 20, 10),
        (Window::Boxcar, 64, 64, 129),
    ] {
        let (stft, x) = (Stft::new(window.samples(size), size, hop), noise(length, 1));
        assert!(snr(&x, &stft.synthesize(&stft.analyze(&x), length)) > 100.0, "{window:?}");
        let mut stream = OverlapAdd::new(stft, 1);
        let mut streamed: Vec<f32> = x.chunks(37).flat_map(|chunk| stream.push(&[chunk], false, |_, _| {})).collect();
        streamed.extend(stream.push(&[[]], true, |_, _| {}));
        assert!(streamed.len() == length && snr(&x, &streamed) > 100.0, "{window:?}");
    }
}

#[test]
fn griffin_lim_finds_a_signal_with_the_magnitudes() {
    let (stft, x) = (Stft::hann(256, 64), signal(4000, |n| (n * n * 1e-4).sin()));
    let magnitudes = |x: &[f32]| stft.analyze(x).mapv(Complex32::norm);
    let error = |iterations| {
        (magnitudes(&griffin_lim(&stft, &magnitudes(&x), x.len(), iterations, 0)) - magnitudes(&x)).pow2().sum()
            / magnitudes(&x).pow2().sum()
    };
    assert!(error(0) > 0.2 && error(60) < 0.01);
}

#[test]
fn resampling_keeps_tones_in_place_and_removes_what_would_alias() {
    for (from, to) in [(44_100, 16_000), (48_000, 16_000), (22_050, 16_000), (8000, 16_000), (16_000, 44_100)] {
        let frequency = 0.48 * f64::from(from.min(to));
        let (output, inner) =
            (resample(&tone(frequency, from, from as usize), from, to), to as usize / 4..to as usize * 3 / 4);
        assert_eq!(output.len(), to as usize);
        assert!(snr(&tone(frequency, to, to as usize)[inner.clone()], &output[inner]) > 60.0, "{from} to {to}");
    }
    assert!(energy(&resample(&tone(8200.0, 48_000, 48_000), 48_000, 16_000)[4000..12_000]) < 1e-4);
}

#[test]
fn resampling_does_not_depend_on_the_chunks() {
    let (x, mut resampler, mut output) = (noise(20_001, 2), Resampler::sharp(44_100, 16_000), Vec::new());
    x.chunks(777).for_each(|chunk| resampler.push(chunk, false, &mut output));
    resampler.push(&[], true, &mut output);
    assert_eq!(output, resample(&x, 44_100, 16_000));
}

#[test]
fn tidying_removes_offset_and_digital_silence_and_nothing_else() {
    let tidy = |x: &[f32]| {
        let mut tidier = Tidier::new(16_000, 16_000);
        x.chunks(1001).for_each(|chunk| tidier.push(chunk));
        tidier.finish()
    };
    let mut x = noise(5000, 3);
    x[100..400].fill(0.25);
    let raised: Vec<f32> = x.iter().map(|sample| sample + 3.0).collect();
    let padded = [&[0.0; 777], &raised[..2000], &[3.0; 320], &raised[2000..], &[0.0; 4000]].concat();
    assert_eq!((tidy(&x).len(), tidy(&padded).len()), (5000, 5000));
    assert!(snr(&tidy(&x), &tidy(&padded)) > 100.0);
}

#[test]
fn convolution_agrees_with_its_definition_and_deconvolution_finds_the_delay() {
    let (x, h) = (noise(6000, 4), noise(300, 5));
    let direct: Vec<f32> =
        (0..6299).map(|n: usize| (n.saturating_sub(5999)..=n.min(299)).map(|k| h[k] * x[n - k]).sum()).collect();
    assert!(snr(&direct, &convolve(&x, &h)) > 100.0);
    assert_eq!(deconvolve(&x, &[&[0.0; 123][..], &x].concat(), 500).delay, 123);
    assert_eq!(deconvolve(&x, &x[456..], 500).delay, -456);
    assert!(deconvolve(&x, &noise(6000, 6), 500).prominence < 8.0);
}
