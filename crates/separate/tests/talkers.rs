//! Two synthesised voices at once, through a made-up body and through a bare array.

use device::{Array, Device, Direct, Geometry, Microphones, SharedResponse};
use dsp::{Band, Spectra, Stft, energy};
use localize::{Placement, Setup, Source, prepare};
use ndarray::{Array2, Array3, Axis};
use network::ModelFile;
use separate::{Separator, Splitter};
use simulate::{Scene, Stage, Talker};
use speech::Networks;
use support::Progress;

const RATE: u32 = 16_000;
const TALKERS: [f32; 2] = [40.0, 200.0];

fn bytes(name: &str) -> std::io::Result<Vec<u8>> {
    std::fs::read(format!("../../models/{name}"))
}

fn voices() -> Vec<Vec<f32>> {
    let sketches = ModelFile::from_bytes(bytes("voices.npz").unwrap()).unwrap().numbers("decibels").unwrap();
    let voice = |index: usize| {
        let sketch = sketches[index * sketches.len() / 2..][..180 * 257].to_vec();
        simulate::synthesize_voice(Array2::from_shape_vec((180, 257), sketch).unwrap().view(), 0)
    };
    (0..2).map(voice).collect()
}

fn angles() -> Vec<f32> {
    (0..36).map(|direction| 10.0 * direction as f32).collect()
}

fn device_of(taps: &Array3<f32>, array: Option<Array>) -> Device {
    let first = taps.index_axis(Axis(1), 0).to_owned();
    let spectra: Vec<_> = first.outer_iter().map(|row| dsp::spectrum(&row.to_vec(), 1024)).collect();
    let magnitudes = Array2::from_shape_fn((36, 513), |(direction, bin)| spectra[direction][bin].norm());
    Device {
        angles: angles(),
        elevations: Vec::new(),
        responses: Spectra { freqs: Stft::hann(1024, 512).frequencies(RATE), magnitudes },
        shared_response: SharedResponse::Known,
        direct: Some(Direct { taps: first, from_room: false }),
        array,
    }
}

fn snr(wanted: &[f32], found: &[f32]) -> f64 {
    assert_eq!(wanted.len(), found.len());
    10.0 * (energy(wanted) / energy(&wanted.iter().zip(found).map(|(a, b)| a - b).collect::<Vec<_>>())).log10()
}

/// The mean SNR of the outputs, which must sum to the first microphone. Half the mixture would give 3 dB.
fn separated_snr(taps: Array3<f32>, array: Option<Array>, directions: [f32; 2]) -> f64 {
    let (voices, device) = (voices(), device_of(&taps, array));
    let stft = Stft::hann(Splitter::window(Placement::Anywhere), 512);
    // One dictionary serves both talkers, so only their directions can tell them apart.
    let dictionary = Spectra { freqs: stft.frequencies(RATE), magnitudes: stft.power(&voices.concat()).sqrt() + 1e-6 };
    let talkers = voices.into_iter().zip(TALKERS).map(|(speech, angle)| Talker { speech, angle, speed: 0.0 }).collect();
    let scene = Scene { length: 2 * RATE as usize, talkers, snr: 40.0, noise: None, reverb: None };
    let signals = Stage::new(&angles(), taps, RATE).render(&scene, 0);

    let (band, networks) = (Band { low: 100.0, high: 7600.0 }, Networks::new(std::sync::Arc::new(bytes)));
    let setup =
        Setup { device, dictionary, band, weights: None, noise: None, ignored: Vec::new(), networks, penalized: None };
    let sources = directions.map(|angle| Source::at(angle, None));
    let solver = prepare(&setup).unwrap();
    let splitter = Splitter::new(&*solver, setup.device.into(), &setup.dictionary, Placement::Anywhere, RATE).unwrap();
    let mut separator = Separator::new(splitter, &sources).unwrap();
    let outputs = separator.push(signals[0].channels(), true, &Progress::default()).unwrap();
    let sum: Vec<f32> = outputs[0].iter().zip(&outputs[1]).map(|(a, b)| a + b).collect();
    assert!(snr(&signals[0].channels()[0], &sum) > 50.0);
    (0..2).map(|talker| snr(&signals[2 + talker].channels()[0], &outputs[talker])).sum::<f64>() / 2.0
}

#[test]
fn one_microphone_gives_each_direction_its_own_talker() {
    let body = || simulate::scatterer(&angles(), 1).insert_axis(Axis(1));
    let (right, swapped) =
        (separated_snr(body(), None, TALKERS), separated_snr(body(), None, [TALKERS[1], TALKERS[0]]));
    assert!(right > 6.0 && swapped < 3.0, "{right}, and {swapped} with the directions swapped");
}

#[test]
fn an_array_gives_each_direction_its_own_talker() {
    let geometry = Geometry::new(&[[0.04, 0.0, 0.0], [0.0, 0.04, 0.0], [-0.04, 0.0, 0.0], [0.0, -0.04, 0.0]]).unwrap();
    let taps = geometry.responses(&angles(), RATE);
    let array = Array { microphones: Microphones::Geometry(geometry), channels: (0..4).collect() };
    let found = separated_snr(taps, Some(array), TALKERS);
    assert!(found > 12.0, "{found}");
}
