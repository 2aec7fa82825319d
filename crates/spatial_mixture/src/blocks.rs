//! A stream, worked through in overlapping blocks.

/// A longer block has more to learn from, takes more memory, and follows a change later.
const BLOCK_SECONDS: usize = 8;

pub struct Blocks {
    block: usize,
    overlap: usize,
    pending: Vec<Vec<f32>>,
    /// The end of the previous block's outputs, which the next block fades in over.
    tails: Vec<Vec<f32>>,
}

impl Blocks {
    pub fn new(inputs: usize, outputs: usize, sample_rate: u32) -> Self {
        Self {
            block: BLOCK_SECONDS * sample_rate as usize,
            overlap: sample_rate as usize / 2,
            pending: vec![Vec::new(); inputs],
            tails: vec![Vec::new(); outputs],
        }
    }

    pub fn inputs(&self) -> usize {
        self.pending.len()
    }

    /// The samples that a block shares with the next.
    pub fn overlap(&self) -> usize {
        self.overlap
    }

    /// More of each output. One input may run ahead of another, until `last` ends the stream.
    pub fn push<Error>(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        last: bool,
        mut work: impl FnMut(&[&[f32]]) -> Result<Vec<Vec<f32>>, Error>,
    ) -> Result<Vec<Vec<f32>>, Error> {
        self.pending.iter_mut().zip(inputs).for_each(|(pending, samples)| pending.extend_from_slice(samples.as_ref()));
        let mut outputs = vec![Vec::new(); self.tails.len()];
        loop {
            // A block is only cut off while half of another remains, so that each is long enough to learn from.
            let (length, done) = match self.pending.iter().map(Vec::len).min().unwrap_or(0) {
                waiting if waiting >= self.block * 3 / 2 => (self.block, self.block - self.overlap),
                waiting if last && waiting > 0 => (waiting, waiting),
                _ => return Ok(outputs),
            };
            let parts = work(&self.pending.iter().map(|channel| &channel[..length]).collect::<Vec<_>>())?;
            for ((mut part, tail), output) in parts.into_iter().zip(&mut self.tails).zip(&mut outputs) {
                for (index, (sample, before)) in part.iter_mut().zip(&*tail).enumerate() {
                    *sample = before + (*sample - before) * (index as f32 + 0.5) / self.overlap as f32;
                }
                *tail = part.split_off(done);
                output.append(&mut part);
            }
            self.pending.iter_mut().for_each(|channel| drop(channel.drain(..done)));
        }
    }
}
