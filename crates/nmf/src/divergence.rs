//! The β-divergence and the pieces of its multiplicative updates.
//!
//! Févotte and Idier, "Algorithms for nonnegative matrix factorization with the β-divergence", 2011.

use kernels::{exp, ln, sum_pairs, wide};

/// Keeps factors clear of zero, from which a multiplicative update never returns, and of subnormal numbers.
pub const TINY: f32 = 1e-15;

/// 0 is Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beta(pub f32);

impl Beta {
    /// The exponent under which an update never raises the objective (their table 2).
    pub fn safe_exponent(self) -> f32 {
        if self.0 < 1.0 { 1.0 / (2.0 - self.0) } else { 1.0 }
    }

    /// `Σ d(data | model)` (their equation 1.6).
    pub fn divergence(self, data: &[f32], model: &[f32]) -> f64 {
        let beta = self.0;
        let mut total = 0.0;
        wide!(for (v, m) in data.chunks(512).zip(model.chunks(512)) {
            total += f64::from(match beta {
                0.0 => sum_pairs(
                    v,
                    m,
                    #[inline(always)]
                    |v, m| v / m - ln(v / m) - 1.0,
                ),
                1.0 => sum_pairs(
                    v,
                    m,
                    #[inline(always)]
                    |v, m| v * ln(v / m) - v + m,
                ),
                2.0 => sum_pairs(
                    v,
                    m,
                    #[inline(always)]
                    |v, m| 0.5 * (v - m) * (v - m),
                ),
                _ => {
                    let scaled = sum_pairs(
                        v,
                        m,
                        #[inline(always)]
                        |v, m| exp(beta * ln(v)) + exp((beta - 1.0) * ln(m)) * ((beta - 1.0) * m - beta * v),
                    );
                    scaled / (beta * (beta - 1.0))
                }
            });
        });
        total
    }

    /// The negative and the positive part of the gradient: `pull = data · model^(β-2)`, and `model` becomes `push =
    /// model^(β-1)`.
    pub(crate) fn split_gradient(self, data: &[f32], model: &mut [f32], pull: &mut [f32]) {
        #[inline(always)]
        fn each(data: &[f32], model: &mut [f32], pull: &mut [f32], sides: impl Fn(f32, f32) -> (f32, f32)) {
            for ((&v, m), pull) in data.iter().zip(model).zip(pull) {
                (*pull, *m) = sides(v, *m);
            }
        }
        wide!(match self.0 {
            0.0 => each(
                data,
                model,
                pull,
                #[inline(always)]
                |v, m| (v * m.recip() * m.recip(), m.recip())
            ),
            0.5 => each(
                data,
                model,
                pull,
                #[inline(always)]
                |v, m| {
                    let push = m.sqrt().recip();
                    (v * push * push * push, push)
                }
            ),
            1.0 => each(
                data,
                model,
                pull,
                #[inline(always)]
                |v, m| (v / m, 1.0)
            ),
            2.0 => each(
                data,
                model,
                pull,
                #[inline(always)]
                |v, m| (v, m)
            ),
            beta => each(
                data,
                model,
                pull,
                #[inline(always)]
                |v, m| {
                    let push = exp((beta - 1.0) * ln(m));
                    (v / m * push, push)
                }
            ),
        })
    }
}

/// One multiplicative update: `factor *= min(pull / (push + penalty), cap)^exponent`.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub exponent: f32,
    pub penalty: f32,
    pub cap: f32,
}

impl Step {
    pub fn plain(exponent: f32) -> Self {
        Self { exponent, penalty: 0.0, cap: 1e12 }
    }

    /// Returns how many ratios met the cap.
    pub fn apply(self, factor: &mut [f32], pull: &[f32], push: &[f32]) -> u32 {
        #[inline(always)]
        fn each(step: Step, factor: &mut [f32], pull: &[f32], push: &[f32], raise: impl Fn(f32) -> f32) -> u32 {
            let mut capped = 0;
            for ((x, pull), push) in factor.iter_mut().zip(pull).zip(push) {
                let ratio = pull / (push + (step.penalty + 1e-30));
                capped += u32::from(ratio > step.cap);
                let updated = *x * raise(if ratio < step.cap { ratio } else { step.cap });
                *x = if updated > TINY { updated } else { TINY };
            }
            capped
        }
        wide!(match self.exponent {
            1.0 => each(
                self,
                factor,
                pull,
                push,
                #[inline(always)]
                |r| r
            ),
            0.5 => each(
                self,
                factor,
                pull,
                push,
                #[inline(always)]
                |r| r.sqrt()
            ),
            exponent => each(
                self,
                factor,
                pull,
                push,
                #[inline(always)]
                |r| exp(exponent * ln(r + 1e-20))
            ),
        })
    }
}
