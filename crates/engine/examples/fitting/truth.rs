//! Who really speaks when, and the diarization error as `scripts/measure/score_meetings.py` has it.

use super::Result;
use std::collections::BTreeMap;
use std::path::Path;

/// Frames of 10 ms on each side of a true boundary that are not scored.
const COLLAR: usize = 25;
const MOST_PEOPLE: usize = 8;

pub struct Truth {
    /// For each answer's frame that is scored: its index, the people who speak in it as bits, and its frames of 10 ms.
    frames: Vec<(usize, u32, usize)>,
    pub people: usize,
}

impl Truth {
    /// From the RTTM file beside a recording, for answers in so many `frames` of `frame` seconds.
    pub fn read(recording: &Path, frames: usize, frame: f32) -> Result<Self> {
        let mut speaking = vec![0u32; (100.0 * frame * frames as f32) as usize];
        for line in std::fs::read_to_string(recording.with_extension("rttm"))?.lines() {
            let fields: Vec<&str> = line.split(' ').collect();
            let [start, length] =
                [fields[3].parse::<f32>()?, fields[4].parse()?].map(|time| (100.0 * time).round() as usize);
            let person: u32 = fields[7].parse()?;
            speaking.iter_mut().skip(start).take(length).for_each(|bits| *bits |= 1 << person);
        }
        let is_scored = |&at: &usize| {
            speaking[at.saturating_sub(COLLAR)..].iter().take(2 * COLLAR).all(|&bits| bits == speaking[at])
        };
        let scored: Vec<_> = (0..speaking.len())
            .filter(is_scored)
            .map(|at| ((at as f32 / 100.0 / frame) as usize, speaking[at]))
            .collect();
        Ok(Self {
            frames: scored.chunk_by(PartialEq::eq).map(|run| (run[0].0, run[0].1, run.len())).collect(),
            people: speaking.iter().fold(0, |all, bits| all | bits).count_ones() as usize,
        })
    }

    /// In per cent, from the ids that speak in each frame. With no speech, it is the share of the time that has an id.
    pub fn error<Ids: Iterator<Item = u32>>(&self, ids: impl Fn(usize) -> Ids) -> f32 {
        let (mut shared, mut wrong, mut spoken) = (BTreeMap::<u32, [usize; MOST_PEOPLE]>::new(), 0, 0);
        for &(frame, bits, length) in &self.frames {
            wrong += length * ids(frame).count().max(bits.count_ones() as usize);
            spoken += length * if self.people == 0 { 1 } else { bits.count_ones() as usize };
            for person in (0..MOST_PEOPLE).filter(|person| bits >> person & 1 == 1) {
                ids(frame).for_each(|id| shared.entry(id).or_default()[person] += length);
            }
        }
        // For each set of people: the most frames that they share with the ids so far, under any pairing.
        let mut best = vec![0; 1 << self.people];
        for frames in shared.values() {
            for set in (0..best.len()).rev() {
                let with = (0..self.people).filter(|person| set >> person & 1 == 1);
                best[set] = with.map(|person| best[set ^ 1 << person] + frames[person]).fold(best[set], usize::max);
            }
        }
        100.0 * (wrong - best[best.len() - 1]) as f32 / spoken.max(1) as f32
    }
}
