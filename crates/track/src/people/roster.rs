//! The people who have spoken: where each is by now, and their voice.

use super::motion::{Position, overlap};
use super::settings::Settings;
use speech::voice::Voice;

/// The number of people who can get their id back. It bounds the work on an endless stream.
const REMEMBERED: usize = 16;

pub(super) struct Person {
    pub id: u32,
    pub position: Position,
    pub voice: Voice,
}

#[derive(Default)]
pub(super) struct Roster {
    /// In the order in which they last spoke.
    pub people: Vec<Person>,
    /// The highest id that a person has had.
    pub issued: u32,
}

impl Roster {
    pub fn get(&self, id: u32) -> Option<&Person> {
        self.people.iter().find(|person| person.id == id)
    }

    /// Where each person may be when they next speak.
    pub fn priors(&self, settings: &Settings) -> Vec<(u32, Position)> {
        let seats: Vec<Position> = self.people.iter().map(|person| person.position.blurred(settings.fidget)).collect();
        let anywhere = Position::anywhere(settings);
        let prior = |(index, person): (usize, &Person)| {
            let weight = |seat: usize| if seat == index { 1.0 } else { settings.swapped };
            let seats = seats.iter().enumerate().map(|(seat, position)| (position, weight(seat)));
            (person.id, Position::mixture(seats.chain([(&anywhere, settings.moved)])))
        };
        self.people.iter().enumerate().map(prior).collect()
    }

    /// Adds a turn of `seconds` to what is known of a person, who may be new.
    pub fn record(&mut self, id: u32, position: &Position, voice: &Voice, seconds: f32, settings: &Settings) {
        let Some(index) = self.people.iter().position(|person| person.id == id) else {
            self.issued = self.issued.max(id);
            self.people.drain(..(self.people.len() + 1).saturating_sub(REMEMBERED));
            return self.people.push(Person { id, position: position.clone(), voice: voice.clone() });
        };
        let mut person = self.people.remove(index);
        let kept = settings.seat_memory.min(0.99).powf(seconds);
        let now = position.azimuths();
        let has_moved = (1.0 - kept) * (1.0 - overlap(&now, &person.position.azimuths())).max(0.0);
        // Whoever sat there has most likely taken the seat that was left.
        for other in &mut self.people {
            let displaced = (has_moved * overlap(&now, &other.position.azimuths())).min(0.9);
            other.position = Position::mixture([(&other.position, 1.0 - displaced), (&person.position, displaced)]);
        }
        person.position = Position::mixture([(position, 1.0 - kept), (&person.position, kept)]);
        person.voice.join(voice);
        self.people.push(person);
    }
}
