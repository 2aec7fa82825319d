//! The responses of several microphones to one direction, on one clock.

use crate::align::{RELATED, related};
use crate::arrival::{A_MILLISECOND, Arrival, LEAD};
use crate::direct;
use crate::played::Played;
use crate::sound::{Sound, without_offset};
use device::Measured;
use dsp::{Audio, Complex32, Recording, resample};
use ndarray::{Array3, Axis, s};
use speech::direct_path::BINS;
use speech::frames::{BLOCK, HOP, WINDOW};
use speech::{Networks, RATE};
use std::f32::consts::PI;
use support::{Result, unusable};

/// Taps by which one microphone may lag another: 1.5 m.
const SPREAD: usize = 70;
/// Seconds of a take that are used.
const LONGEST: usize = 60;

#[derive(Default)]
pub struct ArrayDirection {
    /// The impulse responses from the cleanest take that gave any, with the share of its energy that they leave
    /// unexplained.
    responses: Option<(f32, Vec<Vec<f32>>)>,
    /// For takes with no reference: the reference microphone, and each microphone's cross spectrum with it and power
    /// spectrum.
    leader: Option<usize>,
    products: Vec<Vec<(Complex32, f32)>>,
}

fn loudest(channels: &[Vec<f32>]) -> usize {
    (0..channels.len()).max_by(|&a, &b| dsp::energy(&channels[a]).total_cmp(&dsp::energy(&channels[b]))).unwrap_or(0)
}

impl ArrayDirection {
    pub fn add(&mut self, take: &Audio, reference: Option<Sound>, played: Played, networks: &Networks) -> Result<()> {
        if played == Played::Impulse {
            // Zeros on both sides take up the resampler's ringing.
            let margin = vec![0.0; take.sample_rate as usize / 100];
            let resampled = |taps: &Vec<f32>| resample(&[&margin[..], taps, &margin].concat(), take.sample_rate, RATE);
            self.responses.get_or_insert_with(|| (0.0, take.channels().iter().map(resampled).collect()));
            return Ok(());
        }
        let prepared = |samples: &[f32], rate: u32| {
            resample(&without_offset(&samples[..samples.len().min(LONGEST * rate as usize)]), rate, RATE)
        };
        let channels: Vec<Vec<f32>> =
            take.channels().iter().map(|channel| prepared(channel, take.sample_rate)).collect();
        match reference.and_then(|sound| deconvolved(&channels, prepared(sound.samples, sound.sample_rate))) {
            Some(found) => self.responses = self.responses.take().filter(|best| best.0 < found.0).or(Some(found)),
            None => self.compare(&Recording::of(&channels, RATE, RATE), played, networks)?,
        }
        Ok(())
    }

    /// Adds a take to the cross spectra. In speech, the time-frequency bins that the direct sound dominates count most.
    fn compare(&mut self, recording: &Recording, played: Played, networks: &Networks) -> Result<()> {
        recording.require_sound(WINDOW)?;
        let (channels, direct_path_mask) = (recording.audio.channels(), networks.direct_path_mask()?);
        let leader = *self.leader.get_or_insert_with(|| loudest(channels));
        self.products.resize(channels.len(), vec![Default::default(); BINS]);
        for start in (0..=channels[0].len() - WINDOW).step_by(BLOCK * HOP) {
            let block: Vec<&[f32]> =
                channels.iter().map(|channel| &channel[start..channel.len().min(start + (BLOCK + 1) * HOP)]).collect();
            let (probabilities, planes) = direct_path_mask.probabilities(&block);
            let probabilities = (played == Played::Speech).then_some(probabilities);
            for (frame, planes) in planes.outer_iter().enumerate() {
                for bin in 0..BINS {
                    let at = |channel: usize| Complex32::new(planes[(channel, 0, bin)], planes[(channel, 1, bin)]);
                    let weight = probabilities
                        .as_ref()
                        .map_or(1.0, |all| all[(frame, bin)].powi(2) / (at(leader).norm() + 1e-9));
                    for (channel, products) in self.products.iter_mut().enumerate() {
                        products[bin].0 += at(channel) * at(leader).conj() * weight;
                        products[bin].1 += at(channel).norm_sqr() * weight;
                    }
                }
            }
        }
        Ok(())
    }

    /// Each microphone's relative impulse response. The room's part lies at long lags, and is cut off.
    fn relative(&self) -> Vec<Vec<f32>> {
        let leader = &self.products[self.leader.unwrap_or(0)];
        let taps = |products_with: &Vec<(Complex32, f32)>| {
            let ratio = |bin: usize| {
                products_with[bin].0
                    / (leader[bin].1 * self.products.iter().map(|all| all[bin].1).sum::<f32>() + 1e-30).sqrt()
            };
            dsp::signal((0..BINS).map(ratio).chain([Complex32::ZERO]), WINDOW)
        };
        let (middle, reach) = (LEAD + SPREAD, (3 * A_MILLISECOND / 2) as f32);
        let cut = |taps: Vec<f32>| {
            let at = |tap: usize| taps[(tap + WINDOW - middle) % WINDOW];
            let peak = (LEAD..middle + SPREAD).max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap_or(middle);
            (0..2 * middle)
                .map(|tap| at(tap) * (0.5 + 0.5 * (PI * (tap.abs_diff(peak) as f32 / reach).min(1.0)).cos()))
                .collect()
        };
        self.products.iter().map(taps).map(cut).collect()
    }
}

/// The share that is left unexplained, and the responses. `None` if the take does not hold what was played.
fn deconvolved(channels: &[Vec<f32>], played: Vec<f32>) -> Option<(f32, Vec<Vec<f32>>)> {
    // The microphones share a clock, so the drift of one is that of all.
    let (played, leading, _) = related(played, &channels[loudest(channels)], RATE);
    let unexplained = (dsp::energy(&leading.rest) / dsp::energy(&channels[loudest(channels)])) as f32;
    let response = |recorded: &Vec<f32>| {
        let deconvolved = dsp::deconvolve(&played, recorded, RATE as usize);
        let at = |tap: usize| deconvolved.response.get(tap.checked_add_signed(leading.delay - deconvolved.delay)?);
        (0..leading.response.len()).map(|tap| at(tap).copied().unwrap_or(0.0)).collect()
    };
    (leading.prominence >= RELATED).then(|| (unexplained, channels.iter().map(response).collect()))
}

/// Each response is separated from the room as one microphone's would be, and then put back at its own delay.
pub fn array_responses(directions: &[ArrayDirection]) -> Result<Measured> {
    let arrive = |taps: &Vec<f32>| Arrival::new(Sound { samples: taps, sample_rate: RATE });
    let arrivals: Vec<Vec<Arrival>> = directions
        .iter()
        .map(|direction| direction.responses.iter().flat_map(|(_, all)| all.iter().map(arrive)).collect())
        .collect();
    let count = arrivals[0].len().max(directions[0].products.len());
    if directions
        .iter()
        .zip(&arrivals)
        .any(|(direction, arrivals)| arrivals.len().max(direction.products.len()) != count)
    {
        return unusable("has not the same microphones in all directions");
    }
    let (parted, _) = direct::split_from_room(&arrivals.iter().flatten().collect::<Vec<_>>());
    let mut taps = Array3::zeros((directions.len(), count, parted.taps.ncols() + SPREAD));
    let mut rows = parted.taps.axis_iter(Axis(0));
    for ((direction, arrivals), mut taps) in directions.iter().zip(&arrivals).zip(taps.outer_iter_mut()) {
        let first = arrivals.iter().map(|arrival| arrival.onset).min().unwrap_or(0);
        for ((arrival, row), mut taps) in arrivals.iter().zip(rows.by_ref()).zip(taps.outer_iter_mut()) {
            let late = ((arrival.onset - first) as usize).min(SPREAD);
            taps.slice_mut(s![late..late + row.len()]).assign(&row);
        }
        if arrivals.is_empty() {
            for (row, mut taps) in direction.relative().iter().zip(taps.outer_iter_mut()) {
                taps.slice_mut(s![..row.len()]).assign(&ndarray::aview1(row));
            }
        }
    }
    if !taps.iter().all(|tap| tap.is_finite()) {
        return unusable("gives responses that are not numbers");
    }
    Ok(Measured { taps, from_room: parted.from_room, relative: arrivals.iter().any(Vec::is_empty) })
}
