//! From the evidence to the people, and the frames in which each speaks.

use crate::clustering::{Settings, cluster};
use crate::clusters::{Cluster, clusters};
use crate::evidence::{Cues, Evidence, FRAME, FRAMES};
use crate::paths::Path;
use crate::resegment::Resegmenter;
use crate::segments::{Segment, segments};
use localize::Count;
use speech::Networks;
use std::ops::Range;
use support::{Progress, Result};

/// The most people in a recording.
pub const MOST_PEOPLE: usize = 8;
/// The most clusters before those are dropped that turn out to be noise, or someone else.
pub const MOST_CLUSTERS: usize = 12;
/// Frames of a pause that do not end a turn, and the fewest frames in a turn.
const PAUSE: usize = 4;
const SHORTEST: usize = 3;
/// The sum of everyone's probabilities from which a frame is someone's, and the frames to either side that tell whose.
const SOMEONE: f32 = 0.55;
const AROUND: usize = 6;
/// Seconds of speech that make a person, unless nobody else speaks.
const LEAST_SPEECH: f32 = 0.8;

pub(crate) struct Person {
    pub path: Path,
    /// In frames.
    pub turns: Vec<Range<usize>>,
}

impl Person {
    pub fn frames(&self) -> usize {
        self.turns.iter().map(Range::len).sum()
    }
}

pub(crate) fn turns(probabilities: impl IntoIterator<Item = f32>) -> Vec<Range<usize>> {
    let mut turns: Vec<Range<usize>> = Vec::new();
    for (frame, _) in probabilities.into_iter().enumerate().filter(|&(_, probability)| probability > 0.5) {
        match turns.last_mut().filter(|turn| frame <= turn.end + PAUSE) {
            Some(turn) => turn.end = frame + 1,
            None => turns.push(frame..frame + 1),
        }
    }
    turns.retain(|turn| turn.len() >= SHORTEST);
    turns
}

/// Where someone is likely to be speaking, but no one person is, the likeliest around there gets the frame.
fn settle_doubts(probabilities: &mut [Vec<f32>]) {
    let frames = probabilities.first().map_or(0, Vec::len);
    let likeliest = |frame: usize| {
        let (most, total) =
            probabilities.iter().fold((0f32, 0.0), |(most, total), own| (most.max(own[frame]), total + own[frame]));
        let around = frame.saturating_sub(AROUND)..frames.min(frame + AROUND + 1);
        let sums = || probabilities.iter().map(|own| kernels::sum(&own[around.clone()])).collect::<Vec<_>>();
        (most <= 0.5 && total > SOMEONE).then(|| (kernels::ranked(&sums())[0], frame))
    };
    for (person, frame) in (0..frames).filter_map(likeliest).collect::<Vec<_>>() {
        probabilities[person][frame] = 1.0;
    }
}

pub(crate) struct Finder {
    settings: Settings,
    resegmenter: Resegmenter,
}

impl Finder {
    pub fn read(networks: &Networks, cues: Cues) -> Result<Self> {
        Ok(Self { settings: Settings::read(networks, cues)?, resegmenter: Resegmenter::read(networks)? })
    }

    /// Also gives the number that was counted. A stated number only matters where it is another.
    pub fn find(
        &self,
        evidence: &Evidence,
        stated: Option<usize>,
        progress: &Progress,
    ) -> Result<(Vec<Person>, usize)> {
        let segments = segments(evidence);
        let people = self.counted(evidence, &segments, progress)?;
        let (counted, wanted) = (people.len(), stated.unwrap_or(people.len().min(MOST_PEOPLE)));
        if counted == wanted || counted == 0 {
            return Ok((people, counted));
        }
        Ok((self.stated(evidence, &segments, wanted, progress)?, counted))
    }

    fn clusters(&self, evidence: &Evidence, segments: &[Segment], count: Count) -> Vec<Cluster> {
        clusters(evidence, segments, &cluster(segments, count, &self.settings))
    }

    fn resegmented(&self, evidence: &Evidence, clusters: &[Cluster], progress: &Progress) -> Result<Vec<Person>> {
        let mut probabilities = self.resegmenter.probabilities(evidence, clusters, progress)?;
        settle_doubts(&mut probabilities);
        let person =
            |(cluster, frames): (&Cluster, Vec<f32>)| Person { path: cluster.path.clone(), turns: turns(frames) };
        Ok(clusters.iter().zip(probabilities).map(person).collect())
    }

    /// A cluster that the second look leaves next to nothing is dropped, and the others are looked at again.
    fn counted(&self, evidence: &Evidence, segments: &[Segment], progress: &Progress) -> Result<Vec<Person>> {
        let mut clusters = self.clusters(evidence, segments, Count::UpTo(MOST_CLUSTERS));
        loop {
            let people = self.resegmented(evidence, &clusters, progress)?;
            let least = if people.len() > 1 { (LEAST_SPEECH / FRAME) as usize } else { 1 };
            match (0..people.len()).min_by_key(|&person| people[person].frames()) {
                Some(fewest) if people[fewest].frames() < least => drop(clusters.remove(fewest)),
                _ => return Ok(people),
            }
        }
    }

    /// The user vouches for them, so one whom the second look leaves nothing keeps their segments.
    fn stated(
        &self,
        evidence: &Evidence,
        segments: &[Segment],
        count: usize,
        progress: &Progress,
    ) -> Result<Vec<Person>> {
        let clusters = self.clusters(evidence, segments, Count::Exactly(count));
        let mut people = self.resegmented(evidence, &clusters, progress)?;
        for (person, cluster) in people.iter_mut().zip(&clusters).filter(|(person, _)| person.turns.is_empty()) {
            person.turns = turns(cluster.speaking.iter().flat_map(|&speaking| [speaking; FRAMES]));
        }
        Ok(people)
    }
}
