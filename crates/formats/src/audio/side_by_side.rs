//! One recording that is stored as a file for each channel.

use super::{AudioReader, Damage, Decoder, check_format};
use crate::error::{Result, refuse};

/// Seconds by which the files may differ in length. The longer ones are cut.
const SLACK: f64 = 0.1;

struct Part {
    name: String,
    reader: AudioReader,
    /// Read, and not yet given out.
    samples: Vec<f32>,
}

impl Part {
    fn fill(&mut self) -> Result<()> {
        let read = self.reader.decoder.read(&mut self.samples);
        read.or_else(|error| refuse(format!("has the file {}, which {error}", self.name)))
    }
}

struct SideBySide(Vec<Part>);

fn uneven<T>(short: &str, long: &str) -> Result<T> {
    refuse(format!("has files of different lengths, so they are not of one recording: {short} is shorter than {long}"))
}

impl Decoder for SideBySide {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        self.0.iter_mut().filter(|part| part.samples.is_empty()).try_for_each(Part::fill)?;
        let Some(shortest) = self.0.iter().min_by_key(|part| part.samples.len()) else { return Ok(()) };
        let (frames, name) = (shortest.samples.len(), shortest.name.clone());
        samples.extend((0..frames).flat_map(|frame| self.0.iter().map(move |part| part.samples[frame])));
        for part in &mut self.0 {
            part.samples.drain(..frames);
            let mut left = 0;
            while frames == 0 && part.samples.len() > left {
                left = part.samples.len();
                if left as f64 > SLACK * f64::from(part.reader.sample_rate) {
                    return uneven(&name, &part.name);
                }
                part.fill()?;
            }
        }
        Ok(())
    }

    fn damage(&self) -> Damage {
        let any = |has: fn(Damage) -> bool| self.0.iter().any(|part| has(part.reader.damage()));
        Damage { cut_off: any(|damage| damage.cut_off), holes: any(|damage| damage.holes), bit_rate: None }
    }
}

impl AudioReader {
    /// Mono files, each with its name, as the channels of one recording.
    pub fn side_by_side(files: Vec<(String, Self)>) -> Result<Self> {
        let Some((first, Self { sample_rate, .. })) = files.first() else { return refuse("has no files") };
        let (sample_rate, channels) = (*sample_rate, files.len());
        check_format(sample_rate, channels)?;
        for (name, reader) in &files {
            if reader.channels > 1 {
                return refuse(format!("needs one channel in each file, but {name} has {}", reader.channels));
            }
            if reader.sample_rate != sample_rate {
                let rate = reader.sample_rate;
                return refuse(format!(
                    "has files of different rates: {first} has {sample_rate} Hz, and {name} {rate}"
                ));
            }
        }
        let lengths = || files.iter().filter_map(|(name, reader)| Some((reader.frames?, name)));
        if let (Some(short), Some(long)) = (lengths().min(), lengths().max())
            && (long.0 - short.0) as f64 > SLACK * f64::from(sample_rate)
        {
            return uneven(short.1, long.1);
        }
        let frames = files.iter().map(|(_, reader)| reader.frames).min().flatten();
        let parts = files.into_iter().map(|(name, reader)| Part { name, reader, samples: Vec::new() });
        Ok(Self { sample_rate, channels, frames, decoder: Box::new(SideBySide(parts.collect())) })
    }
}
