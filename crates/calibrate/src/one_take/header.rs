//! The plan, as a run of tones at the start of the signal. It is in the sound, and so outlives any change of format.

use super::plan::{Plan, mixed};
use std::f32::consts::TAU;

const VERSION: u8 = 1;
const BYTES: usize = 15;
/// Each tone is half a byte.
pub(crate) const TONE_SECONDS: f64 = 0.06;
/// It is looked for within this much of a file's start.
pub const HEADER_SECONDS: usize = 12;
const RATE: u32 = 8000;
const HOP: usize = 120;
const HOPS_A_TONE: usize = 4;
const WINDOW: usize = 320;

fn pitch(value: usize) -> f32 {
    600.0 + 75.0 * value as f32
}

fn check(fields: &[u8]) -> [u8; 4] {
    (fields.iter().fold(0, |state, &byte| mixed(state, byte.into())) as u32).to_be_bytes()
}

/// The frequency of each tone, in hertz.
pub(crate) fn tones(plan: &Plan) -> impl Iterator<Item = f32> {
    let mut bytes = vec![VERSION];
    bytes.extend(plan.first.to_be_bytes());
    bytes.extend([plan.step, plan.count, plan.turn].into_iter().flat_map(u16::to_be_bytes));
    bytes.extend(check(&bytes));
    bytes.into_iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|value| pitch(value.into()))
}

fn strongest_tone(window: &[f32]) -> u8 {
    let power = |value: &u8| {
        let (turn, mut phase) = (dsp::Complex32::cis(TAU * pitch((*value).into()) / RATE as f32), dsp::Complex32::ONE);
        let turned = window.iter().map(|&sample| {
            phase *= turn;
            phase * sample
        });
        turned.sum::<dsp::Complex32>().norm_sqr()
    };
    (0..16).map(|value| (value, power(&value))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(value, _)| value)
}

/// `None` for any other sound. The error continues a sentence that starts with the file's name.
pub fn read_header(samples: &[f32], sample_rate: u32) -> Result<Option<Plan>, String> {
    let mut start =
        dsp::resample(&samples[..samples.len().min(HEADER_SECONDS * sample_rate as usize)], sample_rate, RATE);
    dsp::normalize(&mut start);
    let heard: Vec<u8> = start.windows(WINDOW).step_by(HOP).map(strongest_tone).collect();
    let spelled = |hops: &[u8]| -> [u8; BYTES] {
        std::array::from_fn(|byte| hops[2 * byte * HOPS_A_TONE] << 4 | hops[(2 * byte + 1) * HOPS_A_TONE])
    };
    let is_whole = |bytes: &[u8; BYTES]| bytes[BYTES - 4..] == check(&bytes[..BYTES - 4]);
    let Some(bytes) = heard.windows(2 * BYTES * HOPS_A_TONE).map(spelled).find(is_whole) else {
        return Ok(None);
    };
    if bytes[0] != VERSION {
        return Err("is a signal from a newer version; update the package".into());
    }
    let first = f64::from(i32::from_be_bytes([bytes[1], bytes[2], bytes[3], bytes[4]]));
    let [step, count, turn] = [5, 7, 9].map(|at| f64::from(u16::from_be_bytes([bytes[at], bytes[at + 1]])));
    let plan = Plan::new(first / 100.0, (first + step * (count - 1.0)) / 100.0, step / 100.0, turn / 100.0);
    plan.map(Some).map_err(|_| "is a signal whose steps cannot exist".into())
}
