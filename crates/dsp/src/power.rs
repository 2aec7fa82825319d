//! The spectrum of a real frame of even length, from a complex FFT of half that length (Sorensen, Jones,
//! Heideman and Burrus, "Real-valued fast Fourier transform algorithms", 1987). realfft untangles the halves one bin at
//! a time, which takes longer than the FFT; here that step is vectorized, and fused with what follows.

use crate::Complex32;
use kernels::{Complexes, LANES, Reals};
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

    /// Fills the two with the real and the imaginary parts of `FFT(samples · window)`. The size must be a multiple of 32.
    #[inline(always)]
    pub fn parts(&self, samples: &[f32], window: &[f32], buffers: &mut Buffers, re: &mut [f32], im: &mut [f32]) {
        let (half, spectrum) = (self.fft.len(), self.tangled(samples, window, buffers));
        let (re, im) = (&mut re[..=half], &mut im[..=half]);
        // In planes, and with the upper half reversed, every lane lies beside its mirror.
        for ((re, im), value) in re.iter_mut().zip(im.iter_mut()).zip(spectrum) {
            (*re, *im) = (value.re, value.im);
        }
        im[half / 2] = -im[half / 2];
        let turns = self.cosines.as_chunks::<LANES>().0.iter().zip(self.sines.as_chunks::<LANES>().0);
        let [(low_re, high_re), (low_im, high_im)] = [re, im].map(|plane| plane.split_at_mut(half / 2 + 1));
        let lows = low_re.as_chunks_mut::<LANES>().0.iter_mut().zip(low_im.as_chunks_mut::<LANES>().0);
        let highs = high_re.as_chunks_mut::<LANES>().0.iter_mut().zip(high_im.as_chunks_mut::<LANES>().0).rev();
        for (((low_re, low_im), (high_re, high_im)), (&cosines, &sines)) in lows.zip(highs).zip(turns) {
            let (a_re, a_im, b_re, b_im) =
                (Reals(*low_re), Reals(*low_im), Reals(*high_re).reversed(), Reals(*high_im).reversed());
            let even = Complexes { re: a_re + b_re, im: a_im - b_im };
            let odd = Complexes { re: a_im + b_im, im: b_re - a_re }
                .against(Complexes { re: Reals(cosines), im: Reals(sines) });
            let (low, high) = (even + odd, even - odd);
            (*low_re, *low_im) = ((low.re * 0.5).0, (low.im * 0.5).0);
            (*high_re, *high_im) = ((high.re * 0.5).reversed().0, (high.im * -0.5).reversed().0);
        }
    }

    /// Fills `power` with `|FFT(samples · window)|²`.
    #[inline(always)]
    pub fn power(&self, samples: &[f32], window: &[f32], buffers: &mut Buffers, power: &mut [f32]) {
        let (half, pairs, spectrum) = (self.fft.len(), self.cosines.len(), self.tangled(samples, window, buffers));
        // If a bin lies in the middle, it is its own mirror. If not, this is overwritten.
        power[half / 2] = spectrum[half / 2].norm_sqr();
        let (low, high) = power[..=half].split_at_mut(half + 1 - pairs);
        untangle(&spectrum[..pairs], &spectrum[half + 1 - pairs..], &self.cosines, &self.sines, low, high);
    }
}

/// Bin `k` and its mirror are `|E ± wᵏO|²`, with `E` and `O` the spectra of the even and the odd samples.
#[inline(always)]
fn untangle(
    lows: &[Complex32],
    highs: &[Complex32],
    cosines: &[f32],
    sines: &[f32],
    low: &mut [f32],
    high: &mut [f32],
) {
    // With every length known to be the same, the loop has no checks left to keep it from vectorizing.
    let pairs = cosines.len();
    let (lows, highs, sines) = (&lows[..pairs], &highs[..pairs], &sines[..pairs]);
    let (low, high) = (&mut low[..pairs], &mut high[..pairs]);
    for k in 0..pairs {
        let (a, b) = (lows[k], highs[pairs - 1 - k]);
        let even = Complex32::new(a.re + b.re, a.im - b.im);
        let odd = Complex32::new(a.im + b.im, b.re - a.re) * Complex32::new(cosines[k], -sines[k]);
        (low[k], high[pairs - 1 - k]) = (0.25 * (even + odd).norm_sqr(), 0.25 * (even - odd).norm_sqr());
    }
}
