//! Joins clusters that are one person's. The search decides on a second or two of speech at a time, so over a long
//! recording it sooner or later takes a changed voice for a stranger. Whole clusters can be compared far more surely.

use super::{Label, Settings};
use crate::clusters::add;
use crate::segments::Segment;
use device::{TOLERANCE, distance};
use kernels::ln;
use speech::voice::{SIZE, cosine};

/// Above 0 if two clusters are more likely one person's than two. Each is its segments with their labels, in order.
fn likeness(small: &[(&Segment, Label)], large: &[(&Segment, Label)], settings: &Settings) -> f32 {
    let [(one, seconds), (other, more)] = [small, large].map(|cluster| {
        let mut sum = [0.0; SIZE];
        cluster.iter().for_each(|(segment, _)| add(&mut sum, &segment.voice.sum, 1.0));
        (sum, cluster.iter().map(|(segment, _)| segment.voice.seconds).sum::<f32>() + 0.01)
    });
    let (mut apart, mut at_once, mut gaps) = (0.0, 0.0, Vec::new());
    for (segment, label) in small {
        let after = large.partition_point(|(other, _)| other.steps.start < segment.steps.start);
        gaps.push(after);
        let around = &large[after.saturating_sub(1)..large.len().min(after + 1)];
        let is_near =
            |(_, other): &(&Segment, Label)| distance(label.motion.angle(), other.motion.angle()) <= TOLERANCE;
        let is_at_once = |(other, _): &(&Segment, Label)| {
            other.steps.end.min(segment.steps.end) > other.steps.start.max(segment.steps.start) + 1
        };
        apart += f32::from(!around.iter().any(is_near));
        at_once += f32::from(around.iter().any(is_at_once));
    }
    // One who has moved changes seats once, and two people take turns.
    gaps.dedup();
    let changes: usize = gaps.iter().map(|&gap| usize::from(gap > 0) + usize::from(gap < large.len())).sum();
    let seats = settings.merge_moved + settings.merge_apart * (changes.clamp(1, 3) - 1) as f32 / 2.0;
    let against = (seats * apart + settings.merge_at_once * at_once) / small.len() as f32;
    // A short cluster's voice is a noisy one, and one with a small share of the talking is more often a fragment.
    let expected = settings.merge_cosine * (seconds / (seconds + settings.merge_seconds)).sqrt();
    cosine(&one, &other) - expected.max(settings.merge_least) - against
        + settings.merge_share * ln(more / seconds).max(0.0)
}

/// People stay numbered without gaps.
pub(super) fn merge(segments: &[Segment], labels: &mut [Option<Label>], settings: &Settings) {
    loop {
        let clusters = super::by_person(segments, labels);
        let pairs = (0..clusters.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        let scored = pairs.map(|(earlier, later)| {
            let mut both = [&clusters[earlier], &clusters[later]];
            both.sort_by_key(|cluster| cluster.len());
            (likeness(both[0], both[1], settings), earlier, later)
        });
        let best = scored.filter(|pair| pair.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, earlier, later)) = best else { return };
        let stays = clusters[earlier].iter().map(|(_, label)| label.stay + 1).max().unwrap_or(0);
        for label in labels.iter_mut().flatten() {
            if label.person == later {
                (label.person, label.stay) = (earlier, label.stay + stays);
            } else if label.person > later {
                label.person -= 1;
            }
        }
    }
}
