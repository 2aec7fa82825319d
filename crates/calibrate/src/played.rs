//! Recognising what was played, where there is no reference.

use crate::from_speech::is_speech;
use crate::sound::{Sound, is_impulse_response};
use dsp::{Audio, Recording};
use rayon::prelude::*;
use speech::{RATE, ResponseEstimator};

/// The number of directions whose first recording votes. More are slower, and outvote more odd takes.
const VOTERS: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Played {
    Noise,
    Speech,
    Impulse,
}

/// `first_take` reads a direction's first recording. A tie goes to noise.
pub fn what_was_played<Error: Send>(
    estimator: &ResponseEstimator,
    directions: usize,
    first_take: impl Fn(usize) -> Result<Audio, Error> + Sync,
) -> Result<Played, Error> {
    let vote = |direction: usize| {
        let take = first_take(direction)?;
        let (samples, sample_rate) = (&take.channels()[0], take.sample_rate);
        Ok(match () {
            () if is_impulse_response(Sound { samples, sample_rate }) => Played::Impulse,
            () if is_speech(estimator, &Recording::new(samples, sample_rate, RATE)) => Played::Speech,
            () => Played::Noise,
        })
    };
    let voters = (0..directions).into_par_iter().step_by(directions.div_ceil(VOTERS).max(1));
    let votes: Vec<Played> = voters.map(vote).collect::<Result<_, Error>>()?;
    let kinds = [Played::Impulse, Played::Speech, Played::Noise].into_iter();
    Ok(kinds.max_by_key(|kind| votes.iter().filter(|vote| *vote == kind).count()).unwrap_or(Played::Noise))
}
