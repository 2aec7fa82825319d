//! Where each step lies in a take. Each is looked for on its own, so the player may be paused, and a step repeated.

use super::plan::{Plan, STEP_SECONDS, SWEEP_SECONDS, SWEEPS};
use super::responses::{Response, Take};
use super::sweep::Sweep;
use dsp::{Complex32, signal, spectrum};
use rayon::prelude::*;
use support::{Cancelled, Progress};

/// A body shadows the low half of the sweeps least, and it is a quarter of the work.
const RATE: u32 = 8000;
const BLOCK: usize = 1 << 16;
const HOP: usize = BLOCK - (STEP_SECONDS * RATE as f64) as usize;
/// The most positions in the take that are checked, and the share of the best match that each needs.
const CANDIDATES: usize = 4;
const PLAUSIBLE: f32 = 0.4;
/// The least coherence of two sweeps' responses at a true position. With other sweeps than were played, it is about
/// 0.1.
const COHERENT: f32 = 0.25;
/// Among hundreds of tries chance may reach that, so one step at least must reach this.
const CERTAIN: f32 = 0.45;
pub(crate) const PAIRS: [(usize, usize); SWEEPS] = [(0, 1), (1, 2), (0, 2)];

pub(crate) struct Located {
    pub seconds: f64,
    /// The share by which the take runs longer than the signal, judged from this step alone.
    pub drift: f64,
    coherence: f32,
}

/// The best matches of the step's sweeps, in seconds, the latest first.
fn candidates(blocks: &[Vec<Complex32>], plan: &Plan, step: usize) -> Vec<f64> {
    let mut played = vec![Complex32::ZERO; BLOCK / 2 + 1];
    for (position, sweep) in Sweep::all_of(plan, step).iter().enumerate() {
        played.iter_mut().zip(sweep.spectrum(position, RATE, 0.0, BLOCK)).for_each(|(sum, value)| *sum += value.conj());
    }
    let mut peaks: Vec<(f64, f32)> = Vec::new();
    for (block, heard) in blocks.iter().enumerate() {
        let matches = signal(heard.iter().zip(&played).map(|(y, x)| y * x), BLOCK);
        for (half, matches) in matches[..HOP].chunks(HOP / 2).enumerate() {
            let at = (0..matches.len()).max_by(|&a, &b| matches[a].abs().total_cmp(&matches[b].abs())).unwrap_or(0);
            peaks.push(((block * HOP + half * (HOP / 2) + at) as f64 / f64::from(RATE), matches[at].abs()));
        }
    }
    peaks.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut chosen: Vec<f64> = Vec::new();
    for &(seconds, _) in peaks.iter().take_while(|(_, height)| *height > PLAUSIBLE * peaks[0].1).take(CANDIDATES) {
        // A weaker match nearby is a reflection of the stronger one.
        if chosen.iter().all(|other| (other - seconds).abs() > SWEEP_SECONDS) {
            chosen.push(seconds);
        }
    }
    chosen.sort_by(|a, b| b.total_cmp(a));
    chosen
}

fn confirmed(take: Take, seconds: f64, plan: &Plan, step: usize) -> Option<Located> {
    let responses = Response::all_at(take, Some(seconds).filter(|&seconds| seconds >= 0.0)?, plan, step, 0.0)?;
    let coherences = PAIRS.map(|(early, late)| (early, late, responses[late].coherence(&responses[early])));
    let (early, late, coherence) = coherences.into_iter().max_by(|a, b| a.2.total_cmp(&b.2))?;
    let apart = (late - early) as f64 * SWEEP_SECONDS * f64::from(take.rate);
    (coherence > COHERENT).then(|| Located {
        seconds,
        drift: f64::from(responses[late].lag(&responses[early])) / apart,
        coherence,
    })
}

/// Of a step that was played more than once, the last time counts.
pub(crate) fn locate(take: Take, plan: &Plan, progress: &Progress) -> Result<Vec<Option<Located>>, Cancelled> {
    let low = dsp::resample(take.samples, take.rate, RATE);
    let block = |start: usize| spectrum(&low[start..low.len().min(start + BLOCK)], BLOCK);
    let blocks: Vec<_> = (0..low.len()).into_par_iter().step_by(HOP).map(block).collect();
    let position = |step: usize| {
        progress.advance()?;
        Ok(candidates(&blocks, plan, step).into_iter().find_map(|seconds| confirmed(take, seconds, plan, step)))
    };
    let mut located: Vec<Option<Located>> =
        (0..plan.steps()).into_par_iter().map(position).collect::<Result<_, _>>()?;
    if !located.iter().flatten().any(|position| position.coherence > CERTAIN) {
        located.fill_with(|| None);
    }
    // In a head's shadow, a step's match is weaker than chance matches with loud ones. Its neighbours say where it is.
    for order in [(0..plan.steps()).collect::<Vec<_>>(), (0..plan.steps()).rev().collect()] {
        let mut offset = None;
        for step in order {
            progress.check()?;
            if let (Some(offset), None) = (offset, &located[step]) {
                located[step] = confirmed(take, plan.start(step) + offset, plan, step);
            }
            offset = located[step].as_ref().map(|position| position.seconds - plan.start(step)).or(offset);
        }
    }
    Ok(located)
}
