//! Two talkers who speak at once.

use super::effects::{HERTZ, add_at, between, equalize, gain, in_room, played, reflect, rms, spread, through_rate};
use super::{Mixer, Mixing, hiss};
use fastrand::Rng;

/// Samples over which a talker fades in or out.
const FADE: f32 = 400.0;

impl Mixer {
    /// One speaker throughout, at a level of 1.
    fn voice(&self, speaker: usize, length: usize, is_varied: bool, rng: &mut Rng) -> Vec<f32> {
        let (own, mut voice) = (&self.speech.speakers[speaker], Vec::with_capacity(length));
        let speed = if is_varied && rng.f32() < 0.75 { spread(rng, 0.82, 1.15) } else { 1.0 };
        while voice.len() < length {
            let samples = &self.speech.recordings[own[rng.usize(..own.len())]].samples;
            let (left, all) = (length - voice.len(), (samples.len() as f32 / speed) as usize);
            // A short recording often starts with a pause, so some of its start may be left out.
            let skipped = rng.usize(..=all.saturating_sub(left).max(all / 5));
            let part = played(samples, (skipped as f32 * speed) as usize, speed, left.min(all - skipped));
            let scale = 1.0 / rms(&samples[..samples.len().min(4 * length)]);
            voice.extend(part.iter().enumerate().map(|(at, sample)| sample * scale * (at as f32 / 80.0).min(1.0)));
        }
        if is_varied && rng.f32() < 0.8 {
            equalize(&mut voice, 6.0, [-7.0, 9.0], rng);
        }
        if is_varied && rng.f32() < 0.5 {
            reflect(&mut voice, rng);
        }
        let scale = 1.0 / rms(&voice);
        voice.into_iter().map(|sample| sample * scale).collect()
    }

    /// The two talkers, and their mixture with its noise. Each speaker is as likely as any other, however much they
    /// have recorded. Without variety, both speak throughout.
    pub fn two_talkers(&self, length: usize, mixing: Mixing, rng: &mut Rng) -> [Vec<f32>; 3] {
        let (count, is_varied) = (self.speech.speakers.len(), mixing.variety > 0.0);
        let first = rng.usize(..count);
        let second = (first + rng.usize(1..count.max(2))) % count;
        let mut talkers = [first, second].map(|speaker| self.voice(speaker, length, is_varied, rng));
        let level = gain(-between(rng, 0.0, 1.0).powi(2) * if is_varied { 9.0 } else { 3.0 });
        talkers[1].iter_mut().for_each(|sample| *sample *= level);
        for talker in talkers.iter_mut().filter(|_| is_varied) {
            let [start, end] = [0.0, 1.0].map(|edge| if rng.f32() < 0.09 { rng.f32() } else { edge } * length as f32);
            let share = |at: f32| ((at - start).min(end - at) / FADE + 1.0).clamp(0.0, 1.0);
            talker.iter_mut().enumerate().for_each(|(at, sample)| *sample *= share(at as f32));
        }
        // One response for both, so that the room does not tell them apart.
        if !self.rooms.is_empty() && is_varied && rng.f32() < 0.3 {
            let response = &self.rooms.draw(rng).samples;
            talkers.iter_mut().for_each(|talker| in_room(talker, response, 12.0, rng));
        }
        let [first, second] = talkers;
        let mut mixture: Vec<f32> = first.iter().zip(&second).map(|(a, b)| a + b).collect();
        let (noise, snr) = match !self.noise.is_empty() && rng.f32() < 0.4 {
            true => (self.similar_noise(length, rng), between(rng, mixing.snr[0], mixing.snr[1])),
            false => (hiss(length, rng), between(rng, 25.0, 60.0)),
        };
        let level = rms(&mixture) * gain(-snr);
        add_at(&mut mixture, &noise, level);
        let mut all = [first, second, mixture];
        if rng.f32() < 0.03 * mixing.variety {
            all.iter_mut().for_each(|side| through_rate(side, HERTZ as u32 / 2));
        }
        all
    }
}
