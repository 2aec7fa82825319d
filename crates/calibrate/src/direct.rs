//! Separates the body's response from the room's. The body's own ringing only ever decays, so whatever rises again in
//! the mean over all directions is a reflection, and is attenuated by how far it rises: a Wiener filter over time.

use crate::arrival::{A_MILLISECOND, Arrival, EARLY, LEAD, STRETCHES};
use device::Direct;
use ndarray::Array2;
use std::f32::consts::PI;

/// The taps of a direct-path response, of which the last fade out.
const TAPS: usize = LEAD + 16 * A_MILLISECOND;
const FADE: usize = 2 * A_MILLISECOND;
/// Taps after the onset that are the body's in any case: its longest detours, and the table under it.
const BODY: usize = 3 * A_MILLISECOND / 2;
/// Decibels a millisecond that a body's ringing loses at least. Less would keep more of a lidded body, and of the room.
const SLOWEST_DECAY: f32 = 1.5;
/// The ratio of power by which that ringing may flare up by itself.
const FLARE: f32 = 2.0;
/// There is a room if the late reverberation holds this share of the energy, or the early reflections the next figure.
const LATE_SHARE: f32 = 0.01;
const EARLY_SHARE: f32 = 0.08;
/// The first reflection that counts has this share of the strongest one's power.
const NOTABLE: f32 = 0.3;

/// The room that a calibration was made in, between the loudspeaker's position and the device.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    /// Seconds after the direct sound. `None` if no reflection stands out from the reverberation.
    pub first_reflection: Option<f32>,
    /// The direct-to-reverberant ratio, in dB.
    pub direct_to_reverb: f32,
    /// The reverberation time, in seconds.
    pub rt60: f32,
}

/// The mean power at each tap, smoothed over half a millisecond. Differences leave out the low frequencies, which
/// would smear it.
fn envelope(arrivals: &[&Arrival]) -> Vec<f32> {
    let mut power = [0.0; EARLY];
    for arrival in arrivals {
        let changes: Vec<f32> = arrival.early.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
        let total = changes.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        power[1..].iter_mut().zip(changes).for_each(|(sum, change)| *sum += change / total);
    }
    smoothed(&power, 5)
}

fn smoothed(values: &[f32], reach: usize) -> Vec<f32> {
    let at = |centre: usize| {
        let near = centre.saturating_sub(reach)..values.len().min(centre + reach + 1);
        let weights = near.map(|index| (values[index], (reach + 1 - index.abs_diff(centre)) as f32));
        let (sum, total) =
            weights.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
        sum / total
    };
    (0..values.len()).map(at).collect()
}

/// The share of each tap that is the body's.
fn body_shares(envelope: &[f32]) -> Vec<f32> {
    let decay = 10f32.powf(-SLOWEST_DECAY / 10.0 / A_MILLISECOND as f32);
    let mut ceiling = f32::MAX;
    let share = |(tap, &power): (usize, &f32)| {
        ceiling = if tap < LEAD + BODY { power } else { power.min(ceiling * decay) };
        (FLARE * ceiling / power.max(f32::MIN_POSITIVE)).min(1.0)
    };
    envelope.iter().enumerate().map(share).collect()
}

fn first_reflection(envelope: &[f32], shares: &[f32]) -> Option<f32> {
    let summits = || {
        let is_summit = |&tap: &usize| envelope[tap] >= envelope[tap - 1] && envelope[tap] > envelope[tap + 1];
        (LEAD + BODY..EARLY - 1).filter(is_summit).filter(|&tap| shares[tap] < 0.6)
    };
    let strongest = summits().map(|tap| envelope[tap]).fold(0.0, f32::max);
    let direct = (0..LEAD + BODY).max_by(|&a, &b| envelope[a].total_cmp(&envelope[b]))?;
    summits().find(|&tap| envelope[tap] >= NOTABLE * strongest).map(|tap| (tap - direct) as f32 / speech::RATE as f32)
}

/// A row of `Direct` for each arrival, and the room if they hold one.
pub(crate) fn split_from_room(arrivals: &[&Arrival]) -> (Direct, Option<Room>) {
    let envelope = envelope(arrivals);
    let shares = body_shares(&envelope);
    let weights = smoothed(&shares, 3);
    let total = |energy: &dyn Fn(&Arrival) -> f32| arrivals.iter().map(|arrival| energy(arrival)).sum::<f32>();
    let early = total(&|arrival| dsp::energy(&arrival.early) as f32);
    let body_energy =
        total(&|arrival| arrival.early.iter().zip(&weights).map(|(tap, weight)| tap * tap * weight).sum());
    let [sooner, later] = [0, 1].map(|stretch| total(&|arrival| arrival.late[stretch]));
    let from_room = sooner > LATE_SHARE * early || early - body_energy > EARLY_SHARE * early;
    let room = from_room.then(|| {
        let fall = (later / sooner.max(f32::MIN_POSITIVE)).clamp(1e-6, 0.7);
        Room {
            first_reflection: first_reflection(&envelope, &shares),
            direct_to_reverb: 10.0 * (body_energy / (early - body_energy + sooner / (1.0 - fall))).log10(),
            rt60: 6e-3 * (STRETCHES[1] - STRETCHES[0]) as f32 / -fall.log10(),
        }
    });
    let fade = |taps: usize, over: usize| 0.5 - 0.5 * (PI * ((taps as f32 + 0.5) / over as f32).min(1.0)).cos();
    let taps = Array2::from_shape_fn((arrivals.len(), TAPS), |(direction, tap)| {
        let weight = if from_room { weights[tap] } else { 1.0 };
        arrivals[direction].early[tap] * weight * fade(tap, LEAD / 2) * fade(TAPS - 1 - tap, FADE)
    });
    (Direct { taps, from_room }, room)
}
