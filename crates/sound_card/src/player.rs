use crate::{Format, PATIENCE, Stream, find};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use support::{About, Result, require};

/// Seconds that are gathered before it plays, at first and after it has run dry.
const RESERVE: f64 = 0.05;

struct Queue {
    samples: VecDeque<f32>,
    is_playing: bool,
    /// How many writes there have been since the device last took sound, and when that was.
    idle: (u32, Instant),
}

pub struct Player {
    name: String,
    per_second: f64,
    queue: Arc<Mutex<Queue>>,
    _stream: Stream,
}

fn locked(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Player {
    pub fn open(device: &str, format: Format) -> Result<Self> {
        let name = format!("The output device \"{device}\"");
        let (system, device) = find(device, false).about(&name)?;
        let per_second = f64::from(format.sample_rate) * format.channels as f64;
        let queue =
            Arc::new(Mutex::new(Queue { samples: VecDeque::new(), is_playing: false, idle: (0, Instant::now()) }));
        let shared = queue.clone();
        let fill = move |output: &mut [f32]| {
            let mut queue = locked(&shared);
            queue.idle = (0, Instant::now());
            queue.is_playing |= queue.samples.len() as f64 >= RESERVE * per_second;
            let count = if queue.is_playing { output.len().min(queue.samples.len()) } else { 0 };
            output.iter_mut().zip(queue.samples.drain(..count)).for_each(|(slot, sample)| *slot = sample);
            output[count..].fill(0.0);
            queue.is_playing = count == output.len();
        };
        let _stream = system.play(&device, format, Box::new(fill)).about(&name)?;
        Ok(Self { name, per_second, queue, _stream })
    }

    /// Gives the seconds that now wait to be played. With `last`, they are played however few they are.
    pub fn write(&self, samples: &[f32], last: bool) -> Result<f64> {
        let mut queue = locked(&self.queue);
        queue.idle.0 += 1;
        let is_gone = queue.idle.0 > 50 && queue.idle.1.elapsed() > PATIENCE;
        require(!is_gone, "takes no more sound: it was unplugged, or another program has taken it")
            .about(&self.name)?;
        queue.samples.extend(samples);
        queue.is_playing |= last;
        Ok(queue.samples.len() as f64 / self.per_second)
    }
}
