//! Changing the sample rate, of a stream or of a whole signal.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The output is aligned with the input, and does not depend on how that was cut into chunks.
pub struct Resampler {
    engine: Option<Fft<f32>>,
    rates: (u64, u64),
    pending: Vec<f32>,
    to_skip: usize,
    taken: u64,
    given: u64,
}

impl Resampler {
    /// Flat to within 1% of the lower Nyquist frequency.
    pub fn sharp(from: u32, to: u32) -> Self {
        Self::in_blocks_of(2048, from, to)
    }

    /// A quarter as steep, and about 50 ms late.
    pub fn live(from: u32, to: u32) -> Self {
        Self::in_blocks_of(512, from, to)
    }

    /// Eight times as steep, for sound that is loud up to its very end.
    pub fn steep(from: u32, to: u32) -> Self {
        Self::in_blocks_of(16_384, from, to)
    }

    /// `least` is in samples at the lower rate.
    fn in_blocks_of(least: u32, from: u32, to: u32) -> Self {
        // An even number of periods makes the delay a whole number of samples.
        Self::new(from, to, |per_second| least.div_ceil(from.min(to) / per_second).next_multiple_of(2))
    }

    /// Works in blocks of about 10 ms, for live streams. It may be off by half a sample, which the way back undoes.
    pub fn prompt(from: u32, to: u32) -> Self {
        Self::new(from, to, |per_second| (per_second / 100).max(1))
    }

    /// A block is a whole number of the periods after which the two rates coincide. `periods` is given how many of
    /// them a second holds.
    fn new(from: u32, to: u32, periods: impl Fn(u32) -> u32) -> Self {
        let per_second = greatest_common_divisor(from, to);
        let block = (from / per_second * periods(per_second)) as usize;
        let engine = (from != to).then(|| {
            Fft::new_custom(from as usize, to as usize, block, 1, 1, WindowFunction::BlackmanHarris2, FixedSync::Both)
                .expect("positive rates")
        });
        let to_skip = engine.as_ref().map_or(0, |engine| engine.output_delay());
        Self { engine, rates: (from.into(), to.into()), pending: Vec::new(), to_skip, taken: 0, given: 0 }
    }

    /// Appends to `output`. `last` ends the stream, after which the output lasts as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, output: &mut Vec<f32>) {
        let Some(engine) = &mut self.engine else { return output.extend_from_slice(samples) };
        self.pending.extend_from_slice(samples);
        self.taken += samples.len() as u64;
        let due = (self.taken * self.rates.1).div_ceil(self.rates.0);
        let mut block = vec![0.0; engine.output_frames_max()];
        let mut used = 0;
        loop {
            let needed = engine.input_frames_next();
            if last && self.given < due {
                self.pending.resize(self.pending.len().max(used + needed), 0.0);
            }
            let Some(input) = self.pending.get(used..used + needed) else { break };
            let room = block.len();
            let input = InterleavedSlice::new(input, 1, needed).expect("one channel");
            let mut into = InterleavedSlice::new_mut(&mut block, 1, room).expect("one channel");
            let (_, made) = engine.process_into_buffer(&input, &mut into, None).expect("buffers of the engine's size");
            let skipped = self.to_skip.min(made);
            let kept = (made - skipped).min((due - self.given) as usize);
            output.extend_from_slice(&block[skipped..][..kept]);
            self.to_skip -= skipped;
            self.given += kept as u64;
            used += needed;
        }
        self.pending.drain(..used);
    }
}

pub fn resample(samples: &[f32], from: u32, to: u32) -> Vec<f32> {
    let mut output = Vec::new();
    Resampler::sharp(from, to).push(samples, true, &mut output);
    output
}

pub fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
