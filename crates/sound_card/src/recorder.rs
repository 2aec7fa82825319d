use crate::gaps::Gaps;
use crate::{Format, PATIENCE, Stream, find};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Instant;
use support::{About, Result, require};

/// Blocks that wait for a slow reader: about two seconds. Further ones are lost, so that it does not fall ever further behind.
const WAITING: usize = 200;

pub struct Recorded {
    /// Seconds that an overrun has lost just before the samples.
    pub lost: f64,
    pub samples: Vec<f32>,
}

pub struct Recorder {
    pub format: Format,
    name: String,
    blocks: Receiver<(f64, Vec<f32>)>,
    gaps: Gaps,
    held: Vec<f32>,
    /// How many reads in a row have found nothing, and since when.
    idle: (u32, Instant),
    _stream: Stream,
}

impl Recorder {
    pub fn open(device: &str, wanted: Format) -> Result<Self> {
        let name = format!("The input device \"{device}\"");
        let (system, device) = find(device, true).about(&name)?;
        let ((sender, blocks), opened) = (sync_channel(WAITING), Instant::now());
        let take = move |samples: &[f32]| drop(sender.try_send((opened.elapsed().as_secs_f64(), samples.to_vec())));
        let (format, _stream) = system.record(&device, wanted, Box::new(take)).about(&name)?;
        Ok(Self { format, name, blocks, gaps: Gaps::default(), held: Vec::new(), idle: (0, Instant::now()), _stream })
    }

    /// What has come since the last call, which may be nothing.
    pub fn read(&mut self) -> Result<Recorded> {
        let per_second = f64::from(self.format.sample_rate) * self.format.channels as f64;
        let mut recorded = Recorded { lost: 0.0, samples: Vec::new() };
        self.idle.0 += 1;
        while let Ok((time, samples)) = self.blocks.try_recv() {
            self.idle = (0, Instant::now());
            self.held.extend_from_slice(&samples);
            match self.gaps.arrived(time, samples.len() as f64 / per_second) {
                // What is held must come after its gap, and so starts the next result.
                None if !recorded.samples.is_empty() => break,
                None => {}
                Some(lost) => {
                    recorded.lost += lost;
                    recorded.samples.append(&mut self.held);
                }
            }
        }
        // The count tells a silent device from a process that was itself stopped.
        let is_gone = self.idle.0 > 50 && self.idle.1.elapsed() > PATIENCE;
        require(!is_gone, "gives no more sound: it was unplugged, or another program has taken it")
            .about(&self.name)?;
        Ok(recorded)
    }
}
