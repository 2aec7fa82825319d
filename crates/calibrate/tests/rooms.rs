use calibrate::{Measurement, Sound, direct, responses, shows_a_room};
use device::rings;
use dsp::{convolve, energy, normal, spectrum, stretched, white_noise};
use fastrand::Rng;

const DIRECTIONS: usize = 8;

fn sound(samples: &[f32]) -> Sound<'_> {
    Sound { samples, sample_rate: 16_000 }
}

/// Its energy is 1.25.
fn body(direction: usize) -> Vec<f32> {
    let mut taps = vec![0.0; 16];
    (taps[0], taps[3 + direction]) = (1.0, -0.5);
    taps
}

/// With a reflection after `gap` taps and a tail with an RT60 of 0.4 s, which hold a quarter and three quarters of
/// the direct sound's energy.
fn in_room(direction: usize, gap: usize) -> Vec<f32> {
    let rng = &mut Rng::with_seed(direction as u64);
    let mut taps: Vec<f32> =
        (0..8000).map(|n| f32::from(n > 200) * normal(rng) * 1e-3f32.powf(n as f32 / 6400.0)).collect();
    let gain = (0.75 * 1.25 / energy(&taps)).sqrt() as f32;
    taps.iter_mut().for_each(|tap| *tap *= gain);
    for (tap, (tap_here, other)) in body(direction).iter().zip(body((direction + 3) % DIRECTIONS)).enumerate() {
        taps[tap] += tap_here;
        taps[gap + tap] += 0.5 * other;
    }
    taps
}

fn measured(response: impl Fn(usize) -> Vec<f32>) -> Vec<Measurement> {
    let measure = |direction: usize| {
        let mut measurement = Measurement::new(16_000);
        measurement.add_impulse_response(sound(&[vec![0.0; 50 * direction], response(direction)].concat())).unwrap();
        measurement
    };
    (0..DIRECTIONS).map(measure).collect()
}

/// The root mean square error in dB against `|1 - 0.5 e^(-iω(3 + direction))|`.
fn error(taps: &ndarray::Array2<f32>) -> f32 {
    let squares = (0..DIRECTIONS).flat_map(|direction| {
        let found = spectrum(&taps.row(direction).to_vec(), 512);
        (8..240).map(move |bin| {
            let exact = 1.25 - (std::f32::consts::TAU * (bin * (3 + direction)) as f32 / 512.0).cos();
            (10.0 * (found[bin].norm_sqr() / exact).log10()).powi(2)
        })
    });
    (squares.sum::<f32>() / (DIRECTIONS * 232) as f32).sqrt()
}

#[test]
fn the_body_is_parted_from_the_room_wherever_the_reflection_comes() {
    for gap in [40, 72, 150] {
        let directions = measured(|direction| in_room(direction, gap));
        let (found, room) = direct(&directions).unwrap();
        let room = room.unwrap();
        assert!(found.from_room && error(&found.taps) < 0.3, "{gap}: {}", error(&found.taps));
        assert!((room.first_reflection.unwrap() * 16_000.0 - gap as f32).abs() < 3.0, "{room:?}");
        assert!(room.direct_to_reverb.abs() < 0.7 && (room.rt60 - 0.4).abs() < 0.04, "{room:?}");
        assert!(shows_a_room(&responses(&directions)));
    }
}

#[test]
fn a_body_that_rings_is_no_room() {
    let ringing = |direction: usize| {
        let rng = &mut Rng::with_seed(direction as u64);
        (0..256).map(|n| normal(rng) * 0.1f32.powf(n as f32 / 120.0)).collect::<Vec<_>>()
    };
    let directions = measured(ringing);
    let (found, room) = direct(&directions).unwrap();
    assert!(!found.from_room && room.is_none());
    assert!(error(&direct(&measured(body)).unwrap().0.taps) < 0.01);
}

#[test]
fn drift_is_reported_and_undone() {
    let played = white_noise(80_000, &mut Rng::with_seed(9));
    let measure = |direction: usize| {
        let mut measurement = Measurement::new(16_000);
        let recorded = convolve(&stretched(&played, 1e-4), &[vec![0.0; 3000], in_room(direction, 72)].concat());
        let take = measurement.add_recording(sound(&recorded), Some(sound(&played))).unwrap();
        assert!(
            (take.drift.unwrap() - 100.0).abs() < 4.0 && take.snr.unwrap() > 18.0,
            "{:?} {:?}",
            take.drift,
            take.snr
        );
        measurement
    };
    let (found, _) = direct(&(0..DIRECTIONS).map(measure).collect::<Vec<_>>()).unwrap();
    assert!(error(&found.taps) < 0.6, "{}", error(&found.taps));
}

#[test]
fn directions_at_about_one_elevation_form_a_ring() {
    assert_eq!(rings(&[20.0, 0.0, 21.0, -0.5, 5.6]), [vec![1, 3], vec![4], vec![0, 2]]);
}
