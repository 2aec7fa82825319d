//! Eight frequency bins at a time. Inside `wide!`, each operation on them is one or a few instructions.

use num_complex::Complex32;
use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Reals(pub [f32; LANES]);

#[derive(Clone, Copy, Debug, Default)]
pub struct Complexes {
    pub re: Reals,
    pub im: Reals,
}

impl Reals {
    #[inline(always)]
    pub fn all(value: f32) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map(mut self, change: impl Fn(f32) -> f32) -> Self {
        for value in &mut self.0 {
            *value = change(*value);
        }
        self
    }

    #[inline(always)]
    pub fn reversed(self) -> Self {
        let [a, b, c, d, e, f, g, h] = self.0;
        Self([h, g, f, e, d, c, b, a])
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        self.map(crate::ln)
    }

    /// Beyond the end of `values`, its last one holds.
    pub fn packed(values: &[f32]) -> Vec<Self> {
        let at = |index: usize| values[index.min(values.len() - 1)];
        (0..values.len().div_ceil(LANES)).map(|pack| Self(from_fn(|lane| at(pack * LANES + lane)))).collect()
    }
}

macro_rules! lane_by_lane {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Reals {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        impl $trait<f32> for Reals {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(Self::all(other))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Reals {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Complexes {
    #[inline(always)]
    pub fn of(lane: impl Fn(usize) -> Complex32) -> Self {
        Self { re: Reals(from_fn(|at| lane(at).re)), im: Reals(from_fn(|at| lane(at).im)) }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex32 {
        Complex32::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub fn power(self) -> Reals {
        self.re * self.re + self.im * self.im
    }

    /// Times the conjugate of `other`.
    #[inline(always)]
    pub fn against(self, other: Self) -> Self {
        Self { re: self.re * other.re + self.im * other.im, im: self.im * other.re - self.re * other.im }
    }
}

impl Add for Complexes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complexes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Complexes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.im * other.re + self.re * other.im }
    }
}

impl Mul<Reals> for Complexes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, gain: Reals) -> Self {
        Self { re: self.re * gain, im: self.im * gain }
    }
}
