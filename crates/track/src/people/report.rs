//! Which turns are reported in a line, and under which ids.

use super::monologue::Monologue;
use super::motion::Azimuths;
use super::roster::Roster;
use super::settings::Settings;
use super::step::Step;
use super::turn::Turn;
use device::Grid;
use kernels::ranked;
use localize::{Source, decide};

/// A talker who pauses is still reported for this many seconds.
const HOLD: f32 = 0.8;
/// Seconds of speech after which a stranger may take over a turn that was someone's. Fewer say too little of a voice.
const TAKEOVER: f32 = 1.0;
/// The speech probability that must have been reached within `HOLD` seconds, for anyone to be speaking. Without it, the
/// many doubtful steps of a clatter from one direction would add up to a talker.
const STARTING: f32 = 0.9;
/// The same for two steps in a row, which is all that a reverberant voice with no bass reaches.
const SUSTAINED: f32 = 0.7;

#[derive(Clone, Debug, PartialEq)]
pub struct Talker {
    pub id: u32,
    pub source: Source,
    /// False while they are held through a pause.
    pub speaking: bool,
    /// The posterior of the grid's points.
    pub probabilities: Vec<f32>,
}

/// The lowest id that no person has had, and that no turn has reserved. A stranger who turns out to be known, or to be
/// a stray sound, does not use one up.
fn free_id(turns: &[Turn], roster: &Roster) -> u32 {
    let highest = turns.iter().filter_map(|turn| turn.reserved).max();
    highest.unwrap_or(0).max(roster.issued) + 1
}

#[derive(Default)]
pub(super) struct Reporter {
    /// Talkers as they were last reported as speaking, with the seconds since then.
    held: Vec<(Talker, f32)>,
    monologue: Monologue,
    /// Seconds for which speech that is less sure still counts.
    open_for: f32,
    /// The speech probability of the last step.
    last_speech: f32,
}

impl Reporter {
    pub fn report(
        &mut self,
        turns: &mut [Turn],
        (roster, settings): (&Roster, &Settings),
        (azimuths, grid): (&Azimuths, &Grid),
        step: &Step,
        most: usize,
    ) -> Vec<Talker> {
        let mut talkers: Vec<Talker> = Vec::new();
        let speech = step.detections.speech;
        let is_sure = speech > STARTING || speech.min(self.last_speech) > SUSTAINED;
        self.last_speech = speech;
        self.open_for = if is_sure { HOLD } else { self.open_for - step.seconds };
        for index in ranked(&turns.iter().map(|turn| turn.activity).collect::<Vec<_>>()) {
            let turn = &turns[index];
            let is_speaking = match talkers.len() {
                _ if self.open_for < 0.0 => false,
                0 => turn.activity > settings.speaking,
                count => count < most && turn.activity > settings.also_speaking && turn.spoken > settings.least_beside,
            };
            let identities = if is_speaking { turn.identities(roster, settings) } else { continue };
            let is_settled = turn.spoken > turn.unsettled;
            let least_stranger = if is_settled { TAKEOVER } else { settings.least_stranger };
            let is_open = |&candidate: &usize| match turn.candidates[candidate].id {
                Some(id) => talkers.iter().all(|talker| talker.id != id),
                None => {
                    turn.reserved.is_some()
                        || (turn.unsettled > least_stranger && turn.activity > settings.stranger_speaking)
                }
            };
            let order = ranked(&identities);
            // The likeliest person will do, however many others are nearly as likely. A settled turn stays its
            // person's until a stranger may take it over.
            let is_likely = |&chosen: &usize| {
                chosen == order[0] || identities[chosen] > settings.least_choice || (talkers.is_empty() && is_settled)
            };
            let Some(chosen) = order.iter().copied().find(is_open).filter(is_likely) else { continue };
            let id = turn.candidates[chosen].id.or(turn.reserved).unwrap_or_else(|| {
                let id = free_id(turns, roster);
                *turns[index].reserved.insert(id)
            });
            let turn = &turns[index];
            if talkers.is_empty() {
                self.monologue.update(id, step.detections.long_span.as_deref(), step.seconds);
            }
            let filtered = azimuths.on_grid(&turn.azimuths(roster, settings));
            let probabilities =
                self.monologue.refined(id, filtered, turn.candidates[chosen].position.still(), settings);
            let (angle, probability) = decide(grid, &probabilities);
            let source = Source {
                angle,
                elevation: turn.elevation.map(|elevation| (10.0 * elevation).round() / 10.0),
                speech: turn.speech.map(|speech| speech > 0.5),
                confidence: settings.confidence(probability, turn.activity) * turn.reliability,
            };
            if most == 1 || source.confidence > settings.least_confidence {
                talkers.push(Talker { id, source, speaking: true, probabilities });
            }
        }
        self.held.iter_mut().for_each(|(_, silent)| *silent += step.seconds);
        let is_replaced = |held: &Talker| {
            talkers.iter().any(|talker| {
                talker.id == held.id || device::distance(talker.source.angle, held.source.angle) < device::TOLERANCE
            })
        };
        self.held.retain(|(held, silent)| *silent <= HOLD && !is_replaced(held));
        let paused: Vec<Talker> =
            self.held.iter().rev().map(|(held, _)| Talker { speaking: false, ..held.clone() }).collect();
        self.held.extend(
            talkers
                .iter()
                .filter(|talker| most == 1 || talker.source.confidence > settings.least_held)
                .map(|talker| (talker.clone(), 0.0)),
        );
        talkers.into_iter().chain(paused).take(most).collect()
    }
}
