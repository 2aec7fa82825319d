//! The short-time Fourier transform and its inverse. Spectrograms are frames × bins.

use crate::Complex32;
use crate::power::HalfTransform;
use kernels::wide;
use ndarray::{Array2, Array4, ArrayRef2, Zip};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

/// Plans are immutable, so one cache serves the whole process.
pub(crate) fn plans(size: usize) -> (Arc<dyn RealToComplex<f32>>, Arc<dyn ComplexToReal<f32>>) {
    static PLANNER: LazyLock<Mutex<RealFftPlanner<f32>>> = LazyLock::new(Mutex::default);
    let mut planner = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
    (planner.plan_fft_forward(size), planner.plan_fft_inverse(size))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Window {
    Hann,
    Hamming,
    Blackman,
    Boxcar,
}

impl Window {
    /// The periodic form, as `scipy.signal.get_window` gives it.
    pub fn samples(self, length: usize) -> Vec<f32> {
        let [a, b, c] = match self {
            Self::Hann => [0.5, 0.5, 0.0],
            Self::Hamming => [0.54, 0.46, 0.0],
            Self::Blackman => [0.42, 0.5, 0.08],
            Self::Boxcar => [1.0, 0.0, 0.0],
        };
        let at = |n: usize| std::f64::consts::TAU * n as f64 / length as f64;
        (0..length).map(|n| (a - b * at(n).cos() + c * (2.0 * at(n)).cos()) as f32).collect()
    }
}

#[derive(Clone)]
pub struct Stft {
    window: Vec<f32>,
    hop: usize,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    half: Option<HalfTransform>,
}

/// Buffers for one frame, owned by the caller so that a plan can be shared.
pub(crate) struct Frame {
    pub samples: Vec<f32>,
    pub spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Stft {
    pub fn hann(size: usize, hop: usize) -> Self {
        Self::new(Window::Hann.samples(size), size, hop)
    }

    /// A window shorter than `size` is centred between zeros.
    pub fn new(window: Vec<f32>, size: usize, hop: usize) -> Self {
        assert!(hop > 0 && window.len() <= size, "sizes of an STFT");
        let mut padded = vec![0.0; size];
        padded[(size - window.len()) / 2..][..window.len()].copy_from_slice(&window);
        let (forward, inverse) = plans(size);
        Self { window: padded, hop, forward, inverse, half: HalfTransform::new(size) }
    }

    pub fn size(&self) -> usize {
        self.window.len()
    }

    /// Refuses a signal of so many samples if its spectrogram would take more than a gigabyte.
    pub fn check_size(&self, samples: usize) -> support::Result<()> {
        const LARGEST: usize = 1 << 28;
        let size = (samples / self.hop() + self.size() / self.hop()).saturating_mul(self.bins());
        support::require(
            size <= LARGEST,
            format!("would give a spectrogram of {size} elements, past the limit of {LARGEST}; raise hopLength"),
        )
    }

    pub fn hop(&self) -> usize {
        self.hop
    }

    pub fn bins(&self) -> usize {
        self.size() / 2 + 1
    }

    pub fn frequencies(&self, rate: u32) -> Vec<f32> {
        (0..self.bins()).map(|bin| (bin as f64 * f64::from(rate) / self.size() as f64) as f32).collect()
    }

    /// How many whole frames fit.
    pub fn frame_count(&self, samples: usize) -> usize {
        samples.checked_sub(self.size()).map_or(0, |spare| spare / self.hop + 1)
    }

    pub(crate) fn frame(&self) -> Frame {
        let scratch = vec![Complex32::ZERO; self.forward.get_scratch_len().max(self.inverse.get_scratch_len())];
        Frame { samples: vec![0.0; self.size()], spectrum: vec![Complex32::ZERO; self.bins()], scratch }
    }

    pub(crate) fn analyze_frame(&self, samples: &[f32], frame: &mut Frame) {
        for ((windowed, sample), weight) in frame.samples.iter_mut().zip(samples).zip(&self.window) {
            *windowed = sample * weight;
        }
        self.forward
            .process_with_scratch(&mut frame.samples, &mut frame.spectrum, &mut frame.scratch)
            .expect("buffers of the plan's size");
    }

    /// Adds the frame's share of the signal to `output`. `weights` come from `synthesis_window`.
    pub(crate) fn add_frame(&self, frame: &mut Frame, weights: &[f32], output: &mut [f32]) {
        frame.spectrum[0].im = 0.0;
        if self.size().is_multiple_of(2) {
            frame.spectrum[self.size() / 2].im = 0.0;
        }
        self.inverse
            .process_with_scratch(&mut frame.spectrum, &mut frame.samples, &mut frame.scratch)
            .expect("buffers of the plan's size");
        for ((output, sample), weight) in output.iter_mut().zip(&frame.samples).zip(weights) {
            *output += sample * weight;
        }
    }

    /// The least-squares inverse's window (Griffin and Lim 1984, equation 6).
    pub(crate) fn synthesis_window(&self) -> Vec<f32> {
        let overlap = |n: usize| self.window.iter().skip(n % self.hop).step_by(self.hop).map(|w| w * w).sum::<f32>();
        (0..self.size()).map(|n| self.window[n] / (overlap(n).max(1e-10) * self.size() as f32)).collect()
    }

    /// Visits the spectrum of each whole frame.
    #[inline(always)]
    pub fn each_frame(&self, samples: &[f32], mut visit: impl FnMut(usize, &[Complex32])) {
        let mut frame = self.frame();
        for index in 0..self.frame_count(samples.len()) {
            self.analyze_frame(&samples[index * self.hop..], &mut frame);
            visit(index, &frame.spectrum);
        }
    }

    /// Visits `|X|²` of each whole frame. An `#[inline(always)]` visitor is vectorized with it.
    #[inline(always)]
    pub fn each_power(&self, samples: &[f32], mut visit: impl FnMut(usize, &[f32])) {
        let mut power = vec![0.0; self.bins()];
        let Some(half) = &self.half else {
            return self.each_frame(samples, |index, spectrum| {
                power.iter_mut().zip(spectrum).for_each(|(power, value)| *power = value.norm_sqr());
                visit(index, &power);
            });
        };
        let mut buffers = half.buffers();
        wide!(for index in 0..self.frame_count(samples.len()) {
            half.power(&samples[index * self.hop..], &self.window, &mut buffers, &mut power);
            visit(index, &power);
        })
    }

    /// The whole frames of all channels: frames × channels × (real, imaginary) × bins. The size must be a multiple of 32.
    /// `visit` is shown all of them so far after each frame, while that is still in the cache.
    #[inline(always)]
    pub fn planes(&self, channels: &[&[f32]], mut visit: impl FnMut(&[f32])) -> Array4<f32> {
        let (half, bins) =
            (self.half.as_ref().filter(|_| self.size().is_multiple_of(32)).expect("a multiple of 32"), self.bins());
        let (frames, mut buffers) = (self.frame_count(channels[0].len()), half.buffers());
        let mut planes = Vec::with_capacity(frames * channels.len() * 2 * bins);
        wide!(for frame in 0..frames {
            for samples in channels {
                let start = planes.len();
                planes.resize(start + 2 * bins, 0.0);
                let (re, im) = planes[start..].split_at_mut(bins);
                half.parts(&samples[frame * self.hop..], &self.window, &mut buffers, re, im);
            }
            visit(&planes);
        });
        Array4::from_shape_vec((frames, channels.len(), 2, bins), planes).expect("whole frames")
    }

    /// `|X|²` of the whole frames.
    pub fn power(&self, samples: &[f32]) -> Array2<f32> {
        let shape = (self.frame_count(samples.len()), self.bins());
        let mut power = Vec::with_capacity(shape.0 * shape.1);
        self.each_power(samples, |_, row| power.extend_from_slice(row));
        Array2::from_shape_vec(shape, power).expect("a row for each frame")
    }

    /// The signal between enough zeros that every sample is covered by the same number of frames.
    pub fn padded(&self, samples: &[f32]) -> Vec<f32> {
        let mut padded = vec![0.0; self.lead() + samples.len() + self.size() - 1];
        padded[self.lead()..][..samples.len()].copy_from_slice(samples);
        padded
    }

    /// Zeros before the first sample, in `padded`.
    pub fn lead(&self) -> usize {
        self.size().saturating_sub(self.hop)
    }

    /// The spectrogram of the padded signal, which `synthesize` inverts.
    pub fn analyze(&self, samples: &[f32]) -> Array2<Complex32> {
        let padded = self.padded(samples);
        let mut values = Vec::with_capacity(self.frame_count(padded.len()) * self.bins());
        self.each_frame(&padded, |_, spectrum| values.extend_from_slice(spectrum));
        Array2::from_shape_vec((values.len() / self.bins(), self.bins()), values).expect("whole rows")
    }

    pub fn synthesize(&self, spectrogram: &ArrayRef2<Complex32>, length: usize) -> Vec<f32> {
        let (mut frame, weights) = (self.frame(), self.synthesis_window());
        let mut output = vec![0.0; (spectrogram.nrows() * self.hop + self.size()).max(self.lead() + length)];
        for (index, row) in spectrogram.rows().into_iter().enumerate() {
            frame.spectrum.iter_mut().zip(row).for_each(|(to, from)| *to = *from);
            self.add_frame(&mut frame, &weights, &mut output[index * self.hop..]);
        }
        output[self.lead()..][..length].to_vec()
    }
}

/// A signal whose spectrogram has about these magnitudes, by the fast Griffin-Lim algorithm (Perraudin, Balazs and
/// Søndergaard, 2013). `magnitudes` has the shape that `analyze` gives for `length` samples.
pub fn griffin_lim(stft: &Stft, magnitudes: &ArrayRef2<f32>, length: usize, iterations: usize, seed: u64) -> Vec<f32> {
    const MOMENTUM: f32 = 0.9;
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut estimate = magnitudes.mapv(|m| Complex32::from_polar(m, std::f32::consts::TAU * rng.f32()));
    let mut previous = Array2::zeros(magnitudes.dim());
    for _ in 0..iterations {
        let consistent = stft.analyze(&stft.synthesize(&estimate, length));
        Zip::from(&mut estimate).and(&consistent).and(&previous).and(magnitudes).for_each(|out, &now, &before, &m| {
            let ahead: Complex32 = now + (now - before) * MOMENTUM;
            *out = ahead * (m / ahead.norm_sqr().sqrt().max(1e-20));
        });
        previous = consistent;
    }
    stft.synthesize(&estimate, length)
}
