use calibrate::{Measurement, Sound, is_impulse_response, responses};
use device::{Grid, analysis};
use dsp::{Spectra, convolve, white_noise};
use fastrand::Rng;
use ndarray::array;
use std::f32::consts::TAU;

const FILTER: [f32; 6] = [1.0, 0.0, 0.0, 0.0, 0.0, -0.6];

fn sound(samples: &[f32]) -> Sound<'_> {
    Sound { samples, sample_rate: 16_000 }
}

/// The root mean square error in dB against `|1 - 0.6 e^(-5iω)|`, from 100 to 7500 Hz.
fn error(measurement: Measurement) -> f32 {
    let Spectra { freqs, magnitudes } = responses(&[measurement]);
    let inner = freqs.iter().zip(&magnitudes).filter(|&(&f, _)| (100.0..7500.0).contains(&f));
    let errors: Vec<f32> =
        inner.map(|(f, h)| 10.0 * (h * h / (1.36 - 1.2 * (5.0 * TAU * f / 16_000.0).cos())).log10()).collect();
    assert!(errors.len() > 1800);
    (errors.iter().map(|error| error * error).sum::<f32>() / errors.len() as f32).sqrt()
}

fn measured(recorded: &[f32], played: Option<&[f32]>) -> Measurement {
    let mut measurement = Measurement::new(16_000);
    assert!(!measurement.add_recording(sound(recorded), played.map(sound)).unwrap().unrelated);
    measurement
}

#[test]
fn a_known_filter_is_recovered_from_noise_whenever_the_recording_starts_and_ends() {
    let played = white_noise(100_000, &mut Rng::with_seed(1));
    let recorded = convolve(&played, &FILTER);
    for part in [&recorded[..], &[&[0.0; 9000][..], &recorded, &[0.0; 20_000]].concat(), &recorded[30_000..80_000]] {
        assert!(error(measured(part, Some(&played))) < 0.1);
    }
    assert!(error(measured(&recorded, None)) < 0.8);
}

#[test]
fn a_known_filter_is_recovered_from_a_sweep_and_from_its_impulse_response() {
    let sweep: Vec<f32> = (0..64_000)
        .map(|n| (std::f64::consts::TAU * 40.0 * 4.0 / 199f64.ln() * 199f64.powf(f64::from(n) / 64_000.0)).sin() as f32)
        .collect();
    let recorded = [vec![0.0; 5000], convolve(&sweep, &FILTER)].concat();
    assert!(error(measured(&recorded, Some(&sweep))) < 0.1);
    // Summed over the whole recording, this hiss would lift the response by 10 log(1 + N/S), which is 2.3 dB in the
    // root mean square. With that taken out, the scatter of single bins is left.
    let hiss = white_noise(recorded.len(), &mut Rng::with_seed(4));
    let noisy: Vec<f32> = recorded.iter().zip(hiss).map(|(x, n)| x + 0.25 * n).collect();
    let left = error(measured(&noisy, Some(&sweep)));
    assert!(left < 1.3, "{left}");
    let mut measurement = Measurement::new(16_000);
    measurement.add_impulse_response(sound(&FILTER)).unwrap();
    assert!(error(measurement) < 0.01);
    assert!(
        is_impulse_response(sound(&[&[0.0; 30][..], &FILTER, &[0.0; 60]].concat()))
            && !is_impulse_response(sound(&recorded))
    );
}

#[test]
fn the_noise_in_a_recording_is_measured() {
    let rng = &mut Rng::with_seed(2);
    let [played, noise] = [(); 2].map(|()| white_noise(128_000, rng));
    let recorded: Vec<f32> = played.iter().zip(&noise).map(|(x, n)| x + 0.316 * n).collect();
    let snr = Measurement::new(16_000).add_recording(sound(&recorded), Some(sound(&played))).unwrap().snr.unwrap();
    assert!((snr - 10.0).abs() < 2.0, "{snr}");
    assert!(Measurement::new(16_000).add_recording(sound(&noise), Some(sound(&played))).unwrap().unrelated);
}

#[test]
fn angles_come_back_in_the_convention_of_the_labels() {
    assert_eq!(Grid::new(&[-90.0, 0.0, 90.0]).label(350.0), -10.0);
    assert_eq!(Grid::new(&[0.0, 120.0, 240.0]).label(-2.5), 357.5);
    assert_eq!(Grid::new(&[-90.0, 0.0, 90.0, 265.0]).label(-100.0), 260.0);
    assert_eq!(Grid::new(&[0.0, 5.625]).label(5.6), 5.625);
}

#[test]
fn separability_agrees_with_closed_forms() {
    let spectra = |magnitudes| Spectra { freqs: vec![100.0, 200.0], magnitudes };
    // The singular values of [[3, 1], [1, 3]] are 4 and 2.
    let found = analysis::separability(&spectra(array![[3.0, 1.0], [1.0, 3.0]]));
    assert!((found.condition_number - 2.0).abs() < 1e-5 && (found.mean_correlation + 1.0).abs() < 1e-5);
    assert!((found.range_per_frequency[0] - 9.5424).abs() < 1e-3);
    let (subset, closest) =
        analysis::best_subset(&spectra(array![[1.0, 1.1], [1.0, 10.0], [1.0, 1.0], [10.0, 1.0]]), 3);
    assert!(subset == [1, 2, 3] && (closest - 10.0).abs() < 1e-3);
}
