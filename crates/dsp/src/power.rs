//! The spectrum of a real frame of even length, from a complex FFT of half that length (Sorensen, Jones,
//! Heideman and Burrus, "Real-valued fast Fourier transform algorithms", 1987). realfft untangles the halves one bin at
//! a time, which takes longer than the FFT; here that step is vectorized, and fused with what follows.

use crate::Complex32;
use rustfft::{Fft, FftPlanner};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

#[derive(Clone)]
pub(crate) struct HalfTransform {
    fft: Arc<dyn Fft<f32>>,
    cosines: Vec<f32>,
    sines: Vec<f32>,
}

pub(crate) struct Buffers {
    packed: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl HalfTransform {
    /// None for an odd size.
    pub fn new(size: usize) -> Option<Self> {
        static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));
        let angles = (0..size.div_ceil(4)).map(|bin| std::f64::consts::TAU * bin as f64 / size as f64);
        (size > 0 && size.is_multiple_of(2)).then(|| Self {
            fft: PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft_forward(size / 2),
            cosines: angles.clone().map(|angle| angle.cos() as f32).collect(),
            sines: angles.map(|angle| angle.sin() as f32).collect(),
        })
    }

    pub fn buffers(&self) -> Buffers {
        let zeros = |length| vec![Complex32::ZERO; length];
        let half = self.fft.len();
        Buffers {
            packed: zeros(half),
            spectrum: zeros(half + 1),
            scratch: zeros(self.fft.get_outofplace_scratch_len()),
        }
    }

    #[inline(always)]
    fn tangled<'a>(&self, samples: &[f32], window: &[f32], buffers: &'a mut Buffers) -> &'a [Complex32] {
        let half = self.fft.len();
        let Buffers { packed, spectrum, scratch } = buffers;
        for ((packed, sample), weight) in bytemuck::cast_slice_mut::<_, f32>(packed).iter_mut().zip(samples).zip(window)
        {
            *packed = sample * weight;
        }
        self.fft.process_outofplace_with_scratch(packed, &mut spectrum[..half], scratch);
        spectrum[half] = spectrum[0];
        spectrum
    }

    /// Fills the two with the real and the imaginary parts of `FFT(samples · window)`.
    #[inline(always)]
    pub fn parts(&self, samples: &[f32], window: &[f32], buffers: &mut Buffers, re: &mut [f32], im: &mut [f32]) {
        let (half, pairs, spectrum) = (self.fft.len(), self.cosines.len(), self.tangled(samples, window, buffers));
        (re[half / 2], im[half / 2]) = (spectrum[half / 2].re, -spectrum[half / 2].im);
        let ((low_re, high_re), (low_im, high_im)) =
            (re[..=half].split_at_mut(half + 1 - pairs), im[..=half].split_at_mut(half + 1 - pairs));
        let (low_re, high_re) = (&mut low_re[..pairs], &mut high_re[..pairs]);
        let (low_im, high_im) = (&mut low_im[..pairs], &mut high_im[..pairs]);
        self.untangle(spectrum, |k, low, high| {
            (low_re[k], low_im[k]) = (0.5 * low.re, 0.5 * low.im);
            (high_re[pairs - 1 - k], high_im[pairs - 1 - k]) = (0.5 * high.re, -0.5 * high.im);
        });
    }

    /// Fills `power` with `|FFT(samples · window)|²`.
    #[inline(always)]
    pub fn power(&self, samples: &[f32], window: &[f32], buffers: &mut Buffers, power: &mut [f32]) {
        let (half, pairs, spectrum) = (self.fft.len(), self.cosines.len(), self.tangled(samples, window, buffers));
        // If a bin lies in the middle, it is its own mirror. If not, this is overwritten.
        power[half / 2] = spectrum[half / 2].norm_sqr();
        let (low, high) = power[..=half].split_at_mut(half + 1 - pairs);
        let (low, high) = (&mut low[..pairs], &mut high[..pairs]);
        self.untangle(spectrum, |k, a, b| (low[k], high[pairs - 1 - k]) = (0.25 * a.norm_sqr(), 0.25 * b.norm_sqr()));
    }

    /// Twice bin `k`, and twice its mirror's conjugate, are `E ± wᵏO`: the spectra of the even and the odd samples.
    #[inline(always)]
    fn untangle(&self, spectrum: &[Complex32], mut store: impl FnMut(usize, Complex32, Complex32)) {
        // With every length known to be the same, the loop has no checks left to keep it from vectorizing.
        let (cosines, pairs) = (&self.cosines[..], self.cosines.len());
        let (lows, highs) = (&spectrum[..pairs], &spectrum[spectrum.len() - pairs..][..pairs]);
        let sines = &self.sines[..pairs];
        for k in 0..pairs {
            let (a, b) = (lows[k], highs[pairs - 1 - k]);
            let even = Complex32::new(a.re + b.re, a.im - b.im);
            let odd = Complex32::new(a.im + b.im, b.re - a.re) * Complex32::new(cosines[k], -sines[k]);
            store(k, even + odd, even - odd);
        }
    }
}
