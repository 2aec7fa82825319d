//! The arithmetic that takes the time: matrix products, Cholesky factors, logarithms and exponentials.
//!
//! Call the functions as they are, or wrap a loop of your own in [`wide!`]. The instruction set is chosen when the
//! program runs, by `pulp`. All `unsafe` of the numerics is here.
//!
//! The factorizations follow Golub and Van Loan, Matrix Computations.

mod elementary;
mod gaussian;
mod hermitian;
mod lanes;
mod product;
mod rows;

pub use elementary::{dot, exp, exp_all, ln, ln_all, log_sum_exp, sum, sum_pairs};
pub use gaussian::Whitener;
pub use hermitian::{Factor, Hermitian, inner, mean_power};
pub use lanes::{Complexes, LANES, Reals};
pub use product::{add_product, add_product_plain, product, product_into};
pub use rows::{centred, logarithm, mean_row, ranked, softmax, spliced};

use std::sync::OnceLock;

/// The widest instructions of this CPU. `NMF_LOCALIZER_PLAIN=1` forces the plain kernels.
fn arch() -> pulp::Arch {
    static ARCH: OnceLock<pulp::Arch> = OnceLock::new();
    *ARCH.get_or_init(|| match std::env::var_os("NMF_LOCALIZER_PLAIN") {
        Some(_) => pulp::Arch::Scalar,
        None => pulp::Arch::new(),
    })
}

/// Compiles the loops of an `#[inline(always)]` closure for each instruction set, and runs the best one.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    arch().dispatch(work)
}

/// `vectorized` for a block of code.
#[macro_export]
macro_rules! wide {
    ($work:expr) => {
        $crate::vectorized(
            #[inline(always)]
            || $work,
        )
    };
}

/// The elements of an array that was made in row-major order.
pub fn flat<D: ndarray::Dimension>(array: &ndarray::ArrayRef<f32, D>) -> &[f32] {
    array.as_slice().expect("row-major and contiguous")
}

pub fn flat_mut<D: ndarray::Dimension>(array: &mut ndarray::ArrayRef<f32, D>) -> &mut [f32] {
    array.as_slice_mut().expect("row-major and contiguous")
}

/// The transpose, laid out in row-major order.
pub fn transposed(matrix: &ndarray::ArrayRef2<f32>) -> ndarray::Array2<f32> {
    matrix.t().as_standard_layout().into_owned()
}
