//! Each method on a synthesised voice in white noise.

use dsp::{energy, white_noise};
use enhance::{ArrayEnhancer, Beam, DryMix, Enhancer, Method, SpeechModel};
use fastrand::Rng;
use ndarray::Array2;
use network::ModelFile;
use speech_models::Model;
use support::Progress;

const RATE: u32 = 16_000;

fn read(name: &str) -> ModelFile {
    ModelFile::from_bytes(std::fs::read(format!("../../models/{name}.npz")).unwrap()).unwrap()
}

fn denoiser() -> Model {
    Model::read(&read("denoiser"), "denoise").unwrap()
}

/// The first of the voices that ship, at a root mean square of 0.05.
fn voice() -> Vec<f32> {
    let sketch = Array2::from_shape_vec((180, 257), read("voices").numbers("decibels").unwrap()[..180 * 257].to_vec());
    let mut samples = simulate::synthesize_voice(sketch.unwrap().view(), 0);
    dsp::normalize(&mut samples);
    samples.iter().map(|sample| 0.05 * sample).collect()
}

/// At 0 dB SNR.
fn noisy(clean: &[f32], seed: u64) -> Vec<f32> {
    white_noise(clean.len(), &mut Rng::with_seed(seed))
        .iter()
        .zip(clean)
        .map(|(noise, clean)| clean + 0.05 * noise)
        .collect()
}

/// An output that is late, or at another level, scores under 0 dB.
fn snr(clean: &[f32], found: &[f32]) -> f64 {
    assert_eq!(clean.len(), found.len());
    10.0 * (energy(clean) / energy(&clean.iter().zip(found).map(|(a, b)| a - b).collect::<Vec<_>>())).log10()
}

#[test]
fn each_method_raises_the_snr_and_gives_the_same_for_any_chunks() {
    let clean = voice();
    let (input, spectra) = (noisy(&clean, 0), enhance::transform(RATE).power(&clean).sqrt());
    let atoms = spectra.slice(ndarray::s![..;4, ..]).mapv(|magnitude| magnitude + 1e-6);
    let methods: [(&str, &dyn Fn() -> Method); 3] = [
        ("network", &|| Method::Network(denoiser())),
        ("rnnoise", &|| Method::Rnnoise),
        ("nmf", &|| Method::Nmf(SpeechModel { atoms: atoms.clone(), noise: Vec::new() })),
    ];
    for (name, method) in methods {
        let whole = Enhancer::new(vec![method()], RATE).push(&input, true);
        // No fixed gain reaches more than 3 dB.
        assert!(snr(&clean, &whole) > 4.0, "{name}: {}", snr(&clean, &whole));
        let mut stream = Enhancer::new(vec![method()], RATE);
        let mut pieces: Vec<f32> = input.chunks(333).flat_map(|samples| stream.push(samples, false)).collect();
        pieces.extend(stream.push(&[], true));
        assert!(snr(&whole, &pieces) > 80.0, "{name}");
    }
}

#[test]
fn digital_silence_stays_silent() {
    let output = Enhancer::new(vec![Method::Network(denoiser()), Method::Rnnoise], RATE).push(&[0.0; 8000], true);
    assert_eq!(output, [0.0; 8000]);
}

#[test]
fn a_beamformer_beats_one_microphone_and_leaves_a_dead_one_out() {
    // The first half is for learning the covariances, which remember 3 s.
    let clean = voice().repeat(2);
    let late_snr = |found: Vec<f32>| snr(&clean[clean.len() / 2..], &found[clean.len() / 2..]);
    let delayed = |by: usize| [&vec![0.0; by], &clean[..clean.len() - by]].concat();
    let mut channels: Vec<Vec<f32>> = (0..4).map(|index| noisy(&delayed(2 * index), index as u64)).collect();
    channels.push(vec![0.0; clean.len()]);
    let alone = late_snr(Enhancer::new(vec![Method::Network(denoiser())], RATE).push(&channels[0], true));
    for beam in [Beam::Mvdr, Beam::DelayAndSum] {
        let mut array =
            ArrayEnhancer::new(5, RATE, denoiser(), beam, None, DryMix::new(None, f32::INFINITY, RATE)).unwrap();
        let together = late_snr(array.push(&channels, true, &Progress::default()).unwrap());
        assert!(together > alone + 1.0, "{together}, against {alone}");
        assert_eq!(array.faults().iter().map(|fault| fault.channel).collect::<Vec<_>>(), [4]);
    }
}

#[test]
fn a_limit_of_20_db_gives_a_tenth_of_what_was_removed_back() {
    let mut mix = DryMix::new(None, 20.0, RATE);
    assert!(mix.push(&[1.0, -2.0], &[], false).is_empty());
    let output = mix.push(&[], &[0.0, -1.0], true);
    assert!((output[0] - 0.1).abs() < 1e-6 && (output[1] + 1.1).abs() < 1e-6);
}
