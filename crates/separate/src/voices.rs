//! Gives the network's two outputs to the right talkers. The network tells voices apart, but not whose they are. A
//! rougher split, by directions or by turns, says that, and its masks are multiplied with the network's.

use dsp::Complex32;
use kernels::{exp, ln};
use localize::Placement;
use ndarray::{Array2, ArrayView1};
use speech_models::{BINS, Model, talkers, transform};

/// No share counts as surer than this far from 0 or 1.
const DOUBT: f32 = 0.02;

/// These were chosen on the `two` scenes of `--split train`, by `scripts/measure/voices.py separate`.
#[derive(Clone, Copy)]
pub(crate) struct Trust {
    /// The cost of the outputs changing hands, in frames of full agreement.
    switching: f32,
    /// The weights of the network's log odds and of the rough split's, and the share of the network's phases.
    network: f32,
    rough: f32,
    phases: f32,
}

impl Trust {
    /// At a room's calibrated spots, directions separate better than voices do. A small body says little in any frame.
    pub fn new(placement: Placement) -> Self {
        match placement {
            Placement::CalibratedSpot => Self { switching: 0.3, network: 0.5, rough: 1.0, phases: 0.5 },
            _ => Self { switching: 12.0, network: 1.0, rough: 0.4, phases: 1.0 },
        }
    }
}

fn magnitude(value: Complex32) -> f32 {
    value.norm_sqr().sqrt() + 1e-12
}

fn share(own: Complex32, other: Complex32) -> f32 {
    magnitude(own) / (magnitude(own) + magnitude(other))
}

fn log_odds(share: f32) -> f32 {
    ln((share + DOUBT) / (1.0 - share + DOUBT))
}

/// For one frame: its weight, and how much of each of the network's outputs lies in each talker's rough part. High
/// frequencies count more, since a body tells directions apart there.
fn agreement(
    mixture: ArrayView1<Complex32>,
    first: ArrayView1<Complex32>,
    rough: &[ArrayView1<Complex32>],
) -> (f32, Vec<[f32; 2]>) {
    let (mut total, mut sums) = (0.0, vec![[0.0; 2]; rough.len()]);
    for bin in 0..mixture.len().min(BINS) {
        let (weight, own) =
            (magnitude(mixture[bin]) * (1.0 + bin as f32 / 16.0), share(first[bin], mixture[bin] - first[bin]));
        let scale = weight / rough.iter().map(|part| magnitude(part[bin])).sum::<f32>();
        for (sums, part) in sums.iter_mut().zip(rough) {
            let theirs = scale * magnitude(part[bin]);
            *sums = [sums[0] + own * theirs, sums[1] + (1.0 - own) * theirs];
        }
        total += weight;
    }
    (total, sums)
}

/// For each frame, the talkers of the first and of the second output (Viterbi, 1967).
fn owners(frames: &[(f32, Vec<[f32; 2]>)], switching: f32) -> Vec<[usize; 2]> {
    let (count, mean) = (frames[0].1.len(), frames.iter().map(|frame| frame.0).sum::<f32>() / frames.len() as f32);
    let pairs: Vec<[usize; 2]> =
        (0..count * count).map(|at| [at / count, at % count]).filter(|[a, b]| a != b).collect();
    let best = |scores: &[f32]| (0..scores.len()).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
    let (mut scores, mut sources) = (vec![0.0; pairs.len()], Vec::new());
    for (_, sums) in frames {
        let leader = best(&scores);
        let switched = scores[leader] - switching;
        sources.push(
            scores
                .iter()
                .enumerate()
                .map(|(own, &score)| if score < switched { leader } else { own })
                .collect::<Vec<_>>(),
        );
        for (score, &[a, b]) in scores.iter_mut().zip(&pairs) {
            *score = score.max(switched) + (sums[a][0] + sums[b][1]) / mean;
        }
    }
    let mut state = best(&scores);
    let back = |sources: &Vec<usize>| {
        let before = sources[state];
        pairs[std::mem::replace(&mut state, before)]
    };
    let mut path: Vec<_> = sources.iter().rev().map(back).collect();
    path.reverse();
    path
}

/// The `rough` parts sum to the samples, and so do the refined ones. Two are refined in each frame.
pub(crate) fn refined(
    model: &Model,
    trust: Trust,
    samples: &[f32],
    rough: Vec<Vec<f32>>,
    sample_rate: u32,
) -> Vec<Vec<f32>> {
    let (stft, mut scaled) = (transform(sample_rate), samples.to_vec());
    let level = dsp::normalize(&mut scaled);
    if rough.len() < 2 || level == 0.0 {
        return rough;
    }
    let mixture = stft.analyze(&scaled);
    let first = talkers::first_of(model, &mixture);
    let analyze = |part: Vec<f32>| stft.analyze(&part.into_iter().map(|sample| sample / level).collect::<Vec<_>>());
    let mut parts: Vec<Array2<Complex32>> = rough.into_iter().map(analyze).collect();
    let of_frame = |frame: usize| {
        agreement(mixture.row(frame), first.row(frame), &parts.iter().map(|part| part.row(frame)).collect::<Vec<_>>())
    };
    let path = owners(&(0..mixture.nrows()).map(of_frame).collect::<Vec<_>>(), trust.switching);
    for (at @ (frame, _), &whole) in mixture.indexed_iter() {
        let [a, b] = path[frame];
        let (own, other, voice) = (parts[a][at], parts[b][at], first[at]);
        let (both, by_voice, by_rough) = (own + other, share(voice, whole - voice), share(own, other));
        let mask = 1.0 / (1.0 + exp(-trust.network * log_odds(by_voice) - trust.rough * log_odds(by_rough)));
        // What each method does beyond scaling the bin.
        let rest = (voice - whole * by_voice) * trust.phases + (own - both * by_rough) * (1.0 - trust.phases);
        parts[a][at] = both * mask + rest;
        parts[b][at] = both - parts[a][at];
    }
    parts.into_iter().map(|part| stft.synthesize(&(part * level), samples.len())).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_outputs_change_hands_only_for_lasting_evidence() {
        let frame = |is_straight: bool| {
            (1.0, if is_straight { vec![[0.5, 0.0], [0.0, 0.5]] } else { vec![[0.0, 0.5], [0.5, 0.0]] })
        };
        let frames: Vec<_> = (0..40).map(|at| frame(at < 25 && !(10..13).contains(&at))).collect();
        let due: Vec<_> = (0..40).map(|at| if at < 25 { [0, 1] } else { [1, 0] }).collect();
        assert_eq!(super::owners(&frames, 4.0), due);
    }
}
