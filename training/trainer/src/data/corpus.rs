//! Recordings: all of them, or as many at a time as a budget holds.

use crate::task::ratings::Rating;
use fastrand::Rng;
use formats::Source;
use formats::audio::{AudioReader, Choice, ChosenReader, Wanted};
use rayon::prelude::*;
use serde::Deserialize;
use speech_models::RATE;
use speech_models::extend::EdgeFinder;

/// Of a longer file, one stretch of this length is taken at a time.
const LONGEST_SECONDS: u64 = 600;
/// Files that are read side by side.
const GROUP: usize = 8;

#[derive(Clone, Deserialize)]
pub struct Entry {
    pub path: String,
    /// The same recording with noise in it, for a parallel corpus.
    pub twin: Option<String>,
    /// The part to use, as shares of its length.
    pub span: Option<[f64; 2]>,
    pub rating: Option<Rating>,
    /// The same number for all recordings of one speaker.
    #[serde(default)]
    pub speaker: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Use {
    /// Reading stops once so many samples are held.
    pub budget: usize,
    /// A recording is drawn by its length to this power.
    pub bias: f32,
    /// Whether one with more than 16 kHz is held at 48 kHz, and where each one's band ends is found.
    pub is_wide: bool,
}

pub(crate) struct Recording {
    pub samples: Vec<f32>,
    pub twin: Vec<f32>,
    pub rating: Option<Rating>,
    pub speaker: usize,
    pub rate: u32,
    /// The upper edge of its band, in hertz.
    pub edge: f32,
}

#[derive(Default)]
pub(crate) struct Corpus {
    pub recordings: Vec<Recording>,
    /// The cumulative probabilities of being drawn.
    probabilities: Vec<f32>,
    /// For each speaker, the indices of their recordings.
    pub speakers: Vec<Vec<usize>>,
    /// Of the entries, the share that is held.
    pub share: f64,
    pub faults: Vec<String>,
}

/// `place` says where a long file's stretch starts, from 0 to 1.
fn read(path: &str, span: [f64; 2], place: f64, is_wide: bool) -> formats::Result<(Vec<f32>, u32)> {
    let source = Source::at(path)?;
    let open = || AudioReader::open(&source, RATE);
    let mut reader = ChosenReader::new(open()?, Choice::of(&open()?, &Wanted::Any, None, open)?);
    let (rate, mut samples) = (reader.sample_rate(), Vec::new());
    let (most, known) = (LONGEST_SECONDS * u64::from(rate), reader.frames());
    let [first, end] = known.map_or([0, most], |frames| span.map(|share| (share * frames as f64) as u64));
    let (mut skip, wanted) =
        (first + (place * (end - first).saturating_sub(most) as f64) as u64, most.min(end - first));
    while (samples.len() as u64) < wanted {
        let block = reader.read()?.into_channel(0);
        if block.is_empty() {
            break;
        }
        samples.extend_from_slice(&block[block.len().min(skip as usize)..]);
        skip = skip.saturating_sub(block.len() as u64);
    }
    samples.truncate(wanted as usize);
    let [first, end] =
        if known.is_some() { [0.0, 1.0] } else { span }.map(|share| (share * samples.len() as f64) as usize);
    let held = if is_wide && rate > RATE { 3 * RATE } else { RATE };
    Ok((dsp::resample(&samples[first..end], rate, held), held))
}

fn load(entry: &Entry, place: f64, is_wide: bool) -> Result<Recording, String> {
    let load = |path: &String| {
        let attempt = std::panic::catch_unwind(|| read(path, entry.span.unwrap_or([0.0, 1.0]), place, is_wide));
        let (mut samples, rate) =
            attempt.map_err(|_| format!("{path} is damaged"))?.map_err(|cause| format!("{path} {cause}"))?;
        let offset = dsp::mean(&samples);
        samples.iter_mut().for_each(|sample| *sample -= offset);
        if samples.len() >= 16 && dsp::energy(&samples) > 1e-20 {
            Ok((samples, rate))
        } else {
            Err(format!("{path} is silent"))
        }
    };
    let ((mut samples, rate), (mut twin, _)) =
        (load(&entry.path)?, entry.twin.as_ref().map(load).transpose()?.unwrap_or_default());
    if let Some(name) = &entry.twin {
        if samples.len().abs_diff(twin.len()) > RATE as usize / 10 {
            return Err(format!("{name} is not as long as {}", entry.path));
        }
        samples.truncate(twin.len());
        twin.truncate(samples.len());
    }
    let mut finder = EdgeFinder::new(rate);
    finder.push(if is_wide { &samples } else { &[] });
    Ok(Recording { samples, twin, rating: entry.rating, speaker: entry.speaker, rate, edge: finder.edge() })
}

impl Corpus {
    pub fn load(entries: &[Entry], Use { budget, bias, is_wide }: Use, rng: &mut Rng) -> Self {
        let mut order: Vec<_> = entries.iter().map(|entry| (entry, rng.f64())).collect();
        rng.shuffle(&mut order);
        let (mut corpus, mut held, mut read) = (Self::default(), 0, 0);
        for group in order.chunks(GROUP) {
            if held >= budget {
                break;
            }
            read += group.len();
            for outcome in group.par_iter().map(|&(entry, place)| load(entry, place, is_wide)).collect::<Vec<_>>() {
                match outcome {
                    Ok(recording) => {
                        held += recording.samples.len() + recording.twin.len();
                        corpus.probabilities.push(
                            corpus.probabilities.last().unwrap_or(&0.0) + (recording.samples.len() as f32).powf(bias),
                        );
                        corpus.recordings.push(recording);
                    }
                    Err(fault) => corpus.faults.push(fault),
                }
            }
        }
        let mut indices: Vec<usize> = (0..corpus.recordings.len()).collect();
        let speaker = |index: &usize| corpus.recordings[*index].speaker;
        indices.sort_by_key(speaker);
        let speakers = indices.chunk_by(|a, b| speaker(a) == speaker(b)).map(<[usize]>::to_vec).collect();
        Self { speakers, share: if entries.is_empty() { 1.0 } else { read as f64 / entries.len() as f64 }, ..corpus }
    }

    pub fn is_empty(&self) -> bool {
        self.recordings.is_empty()
    }

    /// Whether loading it again would give other sound.
    pub fn is_partial(&self) -> bool {
        self.share < 1.0
            || self
                .recordings
                .iter()
                .any(|recording| recording.samples.len() as u64 >= LONGEST_SECONDS * u64::from(recording.rate))
    }

    /// An estimate, if not all is held.
    pub fn seconds(&self) -> f64 {
        self.recordings.iter().map(|recording| recording.samples.len() as f64 / f64::from(recording.rate)).sum::<f64>()
            / self.share
    }

    pub fn draw(&self, rng: &mut Rng) -> &Recording {
        let point = rng.f32() * self.probabilities[self.probabilities.len() - 1];
        &self.recordings[self.probabilities.partition_point(|&sum| sum < point)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corpus_over_its_budget_is_held_a_part_at_a_time() {
        let entry = Entry {
            path: "../../__test__/fixtures/audio/tone.flac".into(),
            twin: None,
            span: Some([0.0, 0.5]),
            rating: None,
            speaker: 0,
        };
        let corpus =
            Corpus::load(&vec![entry; 80], Use { budget: 30_000, bias: 1.0, is_wide: false }, &mut Rng::with_seed(0));
        assert_eq!((corpus.recordings.len(), corpus.is_partial()), (16, true));
        assert!((corpus.seconds() - 80.0 * 0.125).abs() < 1e-9);
    }
}
