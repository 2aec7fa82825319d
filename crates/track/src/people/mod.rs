//! Follows several people. Each step's detections are shared among the turns that are under way, a new turn and clutter,
//! as in probabilistic data association (Bar-Shalom and Tse, 1975). A turn is then attributed to a person by where it
//! comes from and by its voice, and only changes what is known of that person once it is over, or long.

mod monologue;
mod motion;
mod report;
mod roster;
mod settings;
mod step;
mod turn;

pub use motion::{AZIMUTHS, Azimuths, Circle, DEGREES};
pub use report::Talker;
pub use settings::Settings;
pub use step::Step;

use crate::mismatch::Mismatch;
use device::Grid;
use kernels::{dot, exp, ln, ranked};
use localize::{Detection, Detections};
use motion::Position;
use report::Reporter;
use roster::Roster;
use speech::voice::Voice;
use turn::{Turn, candidates};

/// The step, in seconds, that the settings are fitted for. A shorter one counts for its share.
pub const STEP: f32 = 0.25;
/// Seconds of silence that end a turn.
const PAUSE: f32 = 0.8;
/// A detection that is less probable than this is ignored.
const NEGLIGIBLE: f32 = 0.02;
/// Seconds over which a turn's elevation, and its probability of being speech, are averaged.
const SMOOTHED: f32 = 1.0;
/// The most turns at once. It bounds the work in a babble.
const MOST_TURNS: usize = 8;

/// A detection that is worth associating.
struct Heard<'a> {
    detection: &'a Detection,
    /// The probability that it is a talker's direct sound.
    real: f32,
    likelihoods: Circle,
}

pub struct People {
    settings: Settings,
    azimuths: Azimuths,
    roster: Roster,
    turns: Vec<Turn>,
    reporter: Reporter,
    mismatch: Mismatch,
}

impl People {
    pub fn new(grid: &Grid, settings: Settings) -> Self {
        let (roster, reporter) = Default::default();
        Self {
            settings,
            azimuths: Azimuths::new(grid),
            roster,
            turns: Vec::new(),
            reporter,
            mismatch: Mismatch::UNKNOWN,
        }
    }

    /// Up to `most` talkers, those who are speaking first.
    pub fn step(&mut self, step: &Step, grid: &Grid, most: usize) -> Vec<Talker> {
        if step.muted {
            self.turns.iter_mut().for_each(|turn| turn.activity = 0.0);
            self.reporter = Reporter::default();
        }
        let heard = self.heard(&step.detections);
        self.predict(step.seconds, heard.first().map_or(0.0, |clearest| clearest.real), step.detections.overlap);
        let (total, mut taken) = (heard.iter().map(|heard| heard.real).sum::<f32>(), Vec::new());
        for heard in &heard {
            taken.extend(self.associate(heard, step, heard.real / total, &taken));
        }
        let mut talkers =
            self.reporter.report(&mut self.turns, (&self.roster, &self.settings), (&self.azimuths, grid), step, most);
        self.settle();
        if talkers.iter().any(|talker| talker.speaking) {
            self.mismatch.update(&step.detections, step.seconds);
        }
        talkers.iter_mut().for_each(|talker| talker.source = talker.source.discounted(self.mismatch.probability()));
        talkers
    }

    /// Whether the speech so far seems to fit no calibrated direction.
    pub fn is_unfit(&self) -> bool {
        self.mismatch.is_sure()
    }

    fn heard<'a>(&self, detections: &'a Detections) -> Vec<Heard<'a>> {
        let (settings, speech) = (&self.settings, detections.speech.clamp(1e-3, 1.0 - 1e-3));
        let shared = ln(settings.real_odds) + settings.speech_power * ln(speech / (1.0 - speech));
        let heard = |(rank, detection): (usize, &'a Detection)| {
            let behind = detection.clarity - detections.talkers[0].clarity;
            let further = if rank > 0 { ln(settings.further_odds) + settings.further_power * behind } else { 0.0 };
            let real = 1.0 / (1.0 + exp(-shared - settings.clarity_power * detection.clarity - further));
            let likelihoods = || self.azimuths.likelihoods(&detection.log_likelihoods, settings.sharpness);
            (real > NEGLIGIBLE).then(|| Heard { detection, real, likelihoods: likelihoods() })
        };
        detections.talkers.iter().enumerate().filter_map(heard).collect()
    }

    /// `speech` is the probability that anyone is speaking, who could be masking the others.
    fn predict(&mut self, seconds: f32, speech: f32, overlap: f32) {
        let settings = &self.settings;
        self.roster.people.iter_mut().for_each(|person| person.position.advance(seconds, settings));
        let kept = settings.kept_in_silence + speech * (settings.kept_in_speech - settings.kept_in_silence);
        let kept = kept + overlap * (settings.kept_in_overlap - kept);
        for turn in &mut self.turns {
            turn.candidates.iter_mut().for_each(|candidate| candidate.position.advance(seconds, settings));
            turn.activity *= kept.min(1.0).powf(seconds / STEP);
            // A talker who may be masked has not fallen silent.
            turn.silent += seconds * (1.0 - overlap);
        }
    }

    /// Gives a detection to the turn that explains it best, which may be a new one, and returns that turn's index.
    /// `purity` is the detection's share of the step's voice.
    fn associate(&mut self, heard: &Heard, step: &Step, purity: f32, taken: &[usize]) -> Option<usize> {
        let (settings, worth) = (&self.settings, step.seconds / STEP);
        let fresh = Turn::new(candidates(&self.roster, settings));
        let priors: Vec<f32> = (self.turns.iter().enumerate())
            .map(|(index, turn)| {
                f32::from(!taken.contains(&index)) * exp((step.seconds - turn.silent).min(0.0) / settings.turn_fading)
            })
            .chain([settings.new_turn * worth])
            .collect();
        let fit = |turn: &Turn| dot(&turn.azimuths(&self.roster, settings), &heard.likelihoods) + settings.floor;
        let weights: Vec<f32> =
            self.turns.iter().chain([&fresh]).zip(priors).map(|(turn, prior)| prior * fit(turn)).collect();
        let (best, clutter) = (ranked(&weights)[0], (1.0 - heard.real) / heard.real);
        let share = weights[best] / (weights.iter().sum::<f32>() + clutter);
        let is_new = best == self.turns.len();
        if is_new {
            if best == MOST_TURNS || share < NEGLIGIBLE {
                return None;
            }
            self.turns.push(fresh);
        }
        let turn = &mut self.turns[best];
        // With the rest of the probability the detection is not this turn's, and says nothing of where it is.
        let elsewhere = (1.0 - share) / share * dot(&turn.azimuths(&self.roster, settings), &heard.likelihoods);
        turn.update(&heard.likelihoods.map(|likelihood| exp(worth * ln(likelihood + settings.floor + elsewhere))));
        turn.voice.add(&step.voice, step.seconds, share * purity * purity * (1.0 - step.detections.overlap));
        turn.activity = 1.0 - (1.0 - turn.activity) * (1.0 - share).powf(worth);
        (turn.spoken, turn.unsettled) = (turn.spoken + share * step.seconds, turn.unsettled + share * step.seconds);
        if share > 0.5 || is_new {
            let Detection { elevation, speech, reliability, .. } = *heard.detection;
            let weight = (share * step.seconds / turn.spoken.min(SMOOTHED)).min(1.0);
            let smoothed = |old: Option<f32>, new: Option<f32>| Some(old.or(new)? * (1.0 - weight) + new? * weight);
            (turn.elevation, turn.speech) = (smoothed(turn.elevation, elevation), smoothed(turn.speech, speech));
            (turn.silent, turn.reliability) = (0.0, reliability);
        }
        Some(best)
    }

    /// Records the turns that are over, or long, with the people whose they most likely are.
    fn settle(&mut self) {
        let (settings, mut index) = (&self.settings, 0);
        while let Some(turn) = self.turns.get(index) {
            let is_over = turn.silent > PAUSE;
            let is_due = (is_over || turn.unsettled > settings.settled_after) && turn.unsettled > settings.least_kept;
            let likeliest = is_due.then(|| &turn.candidates[ranked(&turn.identities(&self.roster, settings))[0]]);
            // A stranger who was never reported is not remembered.
            if let Some((candidate, id)) =
                likeliest.and_then(|candidate| Some((candidate, candidate.id.or(turn.reserved)?)))
            {
                let position: Position = candidate.position.clone();
                self.roster.record(id, &position, &turn.voice, turn.unsettled, settings);
                let turn = &mut self.turns[index];
                // Someone else may take over from the same direction, though that is as rare as a swap of seats.
                turn.candidates = candidates(&self.roster, settings);
                for candidate in &mut turn.candidates {
                    match candidate.id == Some(id) {
                        true => candidate.position = position.clone(),
                        false => candidate.log_weight += ln(settings.new_turn),
                    }
                }
                (turn.voice, turn.unsettled, turn.reserved) = (Voice::UNHEARD, 0.0, None);
            }
            if is_over { drop(self.turns.remove(index)) } else { index += 1 }
        }
    }
}
