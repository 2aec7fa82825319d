//! Measures how much of a recording was removed although it has a pitch. The denoisers know speech, and take a held note
//! for noise.

/// Seconds of a frame, and the frames of which one is looked at.
const FRAME: f32 = 0.04;
const STRIDE: usize = 3;
/// In hertz: the pitches of a singer.
const PITCHES: [usize; 2] = [80, 1100];
/// The normalized autocorrelation from which a frame has a pitch.
const PERIODIC: f32 = 0.85;

pub(crate) struct PitchedLoss {
    rate: usize,
    /// What was removed from this frame, and the input's energy in it.
    removed: Vec<f32>,
    energy: f64,
    position: usize,
    total: f64,
    lost: f64,
}

impl PitchedLoss {
    pub fn new(sample_rate: u32) -> Self {
        Self { rate: sample_rate as usize, removed: Vec::new(), energy: 0.0, position: 0, total: 0.0, lost: 0.0 }
    }

    pub fn add(&mut self, input: &[f32], output: &[f32]) {
        let (size, mut done) = ((FRAME * self.rate as f32) as usize, 0);
        while done < input.len() {
            let part = done..input.len().min(done + size - self.position % size);
            if self.position < size {
                self.energy += dsp::energy(&input[part.clone()]);
                self.removed.extend(part.clone().map(|at| input[at] - output[at]));
            }
            (done, self.position) = (part.end, (self.position + part.len()) % (STRIDE * size));
            if self.removed.len() == size {
                let (removed, energy) = (std::mem::take(&mut self.removed), std::mem::take(&mut self.energy));
                let lost = dsp::energy(&removed);
                self.total += energy;
                if lost > 0.25 * energy && self.has_pitch(&removed) {
                    self.lost += lost;
                }
            }
        }
    }

    fn has_pitch(&self, samples: &[f32]) -> bool {
        let size = (2 * samples.len()).next_power_of_two();
        let lags = dsp::signal(dsp::spectrum(samples, size).iter().map(|value| value.norm_sqr().into()), size);
        // A rumble is like itself at any short lag, so a period counts only after the correlation has been negative.
        let first = lags.iter().position(|&lag| lag < 0.0).unwrap_or(size).max(self.rate / PITCHES[1]);
        (first..self.rate / PITCHES[0])
            .any(|lag| lags[lag] > PERIODIC * lags[0] * (1.0 - lag as f32 / samples.len() as f32))
    }

    /// The share of the input's energy so far.
    pub fn share(&self) -> f32 {
        (self.lost / (self.total + 1e-30)) as f32
    }
}
