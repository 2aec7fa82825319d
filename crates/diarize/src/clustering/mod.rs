//! Gives each segment to a person, by a beam search through time. A hypothesis holds everyone's voice and motion so
//! far, as in multiple hypothesis tracking (Reid, 1979). So whether a new direction is a stranger, a move or a swap of
//! seats is decided by what follows it.

mod merging;
mod motion;
mod settings;

pub use settings::Settings;

use crate::segments::Segment;
use kernels::ln;
use localize::Count;
use motion::{Motion, Observation};
use speech::voice::Voice;
use std::rc::Rc;

/// The hypotheses that are kept in all, and besides those for each number of people.
const BEAM: usize = 40;
const BEAM_OF_A_COUNT: usize = 4;
/// Nats behind the best hypothesis at which one is dropped, unless the number of people is stated.
const HOPELESS: f32 = 25.0;

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Nobody,
    Stranger,
    Stayed(u8),
    Moved(u8),
    /// The first speaks from the second's seat.
    Swapped(u8, u8),
}

impl Choice {
    /// With so many people before it.
    fn person(self, people: usize) -> Option<usize> {
        match self {
            Self::Nobody => None,
            Self::Stranger => Some(people),
            Self::Stayed(person) | Self::Moved(person) | Self::Swapped(person, _) => Some(person.into()),
        }
    }
}

#[derive(Clone)]
struct Person {
    voice: Rc<Voice>,
    motion: Motion,
    /// Their latest segment, and the step at which they last fell silent.
    latest: usize,
    until: usize,
    /// Counts their moves.
    stay: usize,
}

#[derive(Clone, Default)]
struct Hypothesis {
    people: Vec<Person>,
    score: f32,
    /// The last eight segments' people, at a byte each. Of hypotheses that agree on these, the best is enough.
    recent: u64,
}

/// Whose a segment is.
#[derive(Clone, Copy)]
pub struct Label {
    pub person: usize,
    /// The same for as long as they do not move to another seat.
    pub(crate) stay: usize,
    pub(crate) motion: Motion,
}

/// A segment, with what every hypothesis needs of it.
struct Next<'a> {
    index: usize,
    segment: &'a Segment,
    observation: Observation,
    settings: &'a Settings,
}

impl Next<'_> {
    /// Every way in which a hypothesis can go on, with the log of its prior times its likelihood ratio.
    fn choices(&self, people: &[Person], most: usize, mut offer: impl FnMut(Choice, f32)) {
        let Self { segment, observation, settings, .. } = self;
        offer(Choice::Nobody, ln(settings.nobody) - settings.speech_power * segment.speech);
        let stranger = if people.len() < most { settings.stranger / (1 + people.len()) as f32 } else { 0.0 };
        let talking = people.iter().position(|person| Some(person.latest) == segment.follows);
        let mut share = -ln(people.len() as f32 + stranger);
        share -= if talking.is_some() { ln(1.0 + settings.goes_on) } else { 0.0 };
        if people.len() < most {
            offer(Choice::Stranger, share + ln(stranger));
        }
        let fits: Vec<f32> = people.iter().map(|person| ln(person.motion.updated(observation, settings).1)).collect();
        for (index, person) in people.iter().enumerate() {
            let twice = person.until.min(segment.steps.end).saturating_sub(segment.steps.start);
            let voice = segment.voice.log_ratio(&person.voice, &settings.voice_scale()) - settings.twice * twice as f32;
            let prior =
                if talking == Some(index) { ln(settings.goes_on / (1.0 + settings.goes_on)).max(share) } else { share };
            offer(Choice::Stayed(index as u8), prior + voice + fits[index]);
            if segment.peaks.is_empty() || talking == Some(index) || fits[index] > 0.0 {
                continue;
            }
            offer(Choice::Moved(index as u8), share + voice + ln(settings.moved));
            for other in (0..people.len()).filter(|&other| fits[other] > 0.0) {
                offer(Choice::Swapped(index as u8, other as u8), share + voice + ln(settings.swapped) + fits[other]);
            }
        }
    }

    fn apply(&self, people: &mut Vec<Person>, choice: Choice) -> Option<Label> {
        let (index, fresh) = (choice.person(people.len())?, || Motion::new(&self.observation, self.settings));
        match choice {
            Choice::Stranger => {
                people.push(Person { voice: Rc::new(Voice::UNHEARD), motion: fresh(), latest: 0, until: 0, stay: 0 });
            }
            Choice::Moved(_) => (people[index].motion, people[index].stay) = (fresh(), people[index].stay + 1),
            _ => {
                if let Choice::Swapped(_, other) = choice {
                    let [one, other] = people.get_disjoint_mut([index, other.into()]).expect("two people");
                    std::mem::swap(&mut one.motion, &mut other.motion);
                    (one.stay, other.stay) = (one.stay + 1, other.stay + 1);
                }
                people[index].motion = people[index].motion.updated(&self.observation, self.settings).0;
            }
        }
        let person = &mut people[index];
        Rc::make_mut(&mut person.voice).join(&self.segment.voice);
        (person.latest, person.until) = (self.index, person.until.max(self.segment.steps.end));
        Some(Label { person: index, stay: person.stay, motion: person.motion })
    }

    /// The next beam, each of whose hypotheses comes with its parent and its choice.
    fn extend(&self, beam: &[Hypothesis], count: Count) -> (Vec<Hypothesis>, Vec<(u8, Choice)>) {
        let (most, mut offers) = (count.most(), Vec::new());
        for (parent, Hypothesis { people, score, .. }) in beam.iter().enumerate() {
            self.choices(people, most, |choice, gain| offers.push((score + gain, parent, choice)));
        }
        let best = offers.iter().map(|offer| offer.0).fold(f32::MIN, f32::max);
        offers.retain(|offer| offer.0 > best - HOPELESS || matches!(count, Count::Exactly(_)));
        offers.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut kept, mut steps, mut of_count) = (Vec::<Hypothesis>::new(), Vec::new(), vec![0; most + 1]);
        for (score, parent, choice) in offers {
            let before = &beam[parent];
            let people = before.people.len() + usize::from(choice == Choice::Stranger);
            let recent = before.recent << 8 | choice.person(before.people.len()).map_or(0xff, |person| person as u64);
            if (kept.len() >= BEAM && of_count[people] >= BEAM_OF_A_COUNT)
                || kept.iter().any(|other| other.recent == recent && other.people.len() == people)
            {
                continue;
            }
            of_count[people] += 1;
            let mut hypothesis = Hypothesis { people: before.people.clone(), score: score - best, recent };
            self.apply(&mut hypothesis.people, choice);
            kept.push(hypothesis);
            steps.push((parent as u8, choice));
        }
        (kept, steps)
    }
}

/// A label for each segment that is speech. People are numbered as they first speak. A stated number of them is
/// reached if there are as many segments.
pub fn cluster(segments: &[Segment], count: Count, settings: &Settings) -> Vec<Option<Label>> {
    let next = |index: usize| {
        let segment = &segments[index];
        Next { index, segment, observation: Observation::new(segment, settings), settings }
    };
    let (mut beam, mut history) = (vec![Hypothesis::default()], Vec::new());
    for index in 0..segments.len() {
        let steps;
        (beam, steps) = next(index).extend(&beam, count);
        history.push(steps);
    }
    let missing = |&at: &usize| if let Count::Exactly(all) = count { all - beam[at].people.len() } else { 0 };
    let mut at = (0..beam.len()).min_by_key(missing).unwrap_or(0);
    let trace = |steps: &Vec<(u8, Choice)>| {
        let (parent, choice) = steps[at];
        at = parent.into();
        choice
    };
    let (choices, mut people): (Vec<Choice>, _) = (history.iter().rev().map(trace).collect(), Vec::new());
    let replayed = choices.into_iter().rev().enumerate().map(|(index, choice)| next(index).apply(&mut people, choice));
    let mut labels: Vec<Option<Label>> = replayed.collect();
    if let Count::UpTo(_) = count {
        merging::merge(segments, &mut labels, settings);
    }
    labels
}

/// Each person's segments, in order.
pub(crate) fn by_person<'a>(segments: &'a [Segment], labels: &[Option<Label>]) -> Vec<Vec<(&'a Segment, Label)>> {
    let mut people = vec![Vec::new(); labels.iter().flatten().map(|label| label.person + 1).max().unwrap_or(0)];
    for (segment, label) in segments.iter().zip(labels).filter_map(|(segment, label)| Some((segment, (*label)?))) {
        people[label.person].push((segment, label));
    }
    people
}
