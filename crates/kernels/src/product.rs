//! Matrix products. The operands here are small and reused, so packing them, as general libraries do, costs more
//! than it saves. A row's result also never depends on the other rows, so a stream gives the same bits in any chunks.
#![allow(unsafe_code)]

use ndarray::{Array2, ArrayRef2};
use pulp::{Arch, Simd, WithSimd};

/// Terms added in one pass, so that the rows of `b` in use stay in cache.
const DEPTH: usize = 384;
const PANEL_ROWS: usize = 96;
const ROW_VECTORS: usize = 8;

pub fn product(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>) -> Array2<f32> {
    let mut c = Array2::zeros((a.nrows(), b.ncols()));
    product_into(a, b, &mut c);
    c
}

/// `c = a · b`. `a` may have any strides; the rows of `b` and `c` should be contiguous.
pub fn product_into(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>, c: &mut ArrayRef2<f32>) {
    multiply(a, b, c, false);
}

/// `c += a · b`.
pub fn add_product(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>, c: &mut ArrayRef2<f32>) {
    multiply(a, b, c, true);
}

/// The reference for the fast kernel, and the path of a CPU without wide instructions.
pub fn add_product_plain(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>, c: &mut ArrayRef2<f32>) {
    for (a, mut c) in a.rows().into_iter().zip(c.rows_mut()) {
        for (&weight, b) in a.iter().zip(b.rows()) {
            c.scaled_add(weight, &b);
        }
    }
}

fn multiply(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>, c: &mut ArrayRef2<f32>, add: bool) {
    assert!(a.ncols() == b.nrows() && c.dim() == (a.nrows(), b.ncols()), "shapes of a product");
    let contiguous = b.ncols() < 2 || (b.strides()[1] == 1 && c.strides()[1] == 1);
    let arch = super::arch();
    if contiguous && !a.is_empty() && !matches!(arch, Arch::Scalar) {
        return arch.dispatch(Product { a, b, c, add });
    }
    if !add {
        c.fill(0.0);
    }
    add_product_plain(a, b, c);
}

struct Product<'a> {
    a: &'a ArrayRef2<f32>,
    b: &'a ArrayRef2<f32>,
    c: &'a mut ArrayRef2<f32>,
    add: bool,
}

/// The corner of each operand, and its strides in elements.
#[derive(Clone, Copy)]
struct Tile {
    a: *const f32,
    b: *const f32,
    c: *mut f32,
    a_row: isize,
    a_column: isize,
    b_row: isize,
    c_row: isize,
    depth: usize,
    width: usize,
    add: bool,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let ((rows, depth), columns, lanes) = (self.a.dim(), self.b.ncols(), S::F32_LANES);
        let (a_row, a_column) = (self.a.strides()[0], self.a.strides()[1]);
        let (b_row, c_row) = (self.b.strides()[0], self.c.strides()[0]);
        for k in (0..depth).step_by(DEPTH) {
            for i in (0..rows).step_by(PANEL_ROWS) {
                let mut j = 0;
                while j < columns {
                    let left = columns - j;
                    // WebAssembly may run on a processor with 16 registers.
                    let roomy = S::REGISTER_COUNT >= 32 && !cfg!(target_family = "wasm");
                    let vectors = match left.div_ceil(lanes) {
                        // A single row needs many sums to keep the multipliers busy.
                        _ if rows == 1 && left >= ROW_VECTORS * lanes => ROW_VECTORS,
                        3 => 3,
                        5.. if roomy => 3,
                        more => more.min(2),
                    };
                    let tile = Tile {
                        a: self.a.as_ptr().wrapping_offset(i as isize * a_row + k as isize * a_column),
                        b: self.b.as_ptr().wrapping_offset(k as isize * b_row + j as isize),
                        c: self.c.as_mut_ptr().wrapping_offset(i as isize * c_row + j as isize),
                        a_row,
                        a_column,
                        b_row,
                        c_row,
                        depth: DEPTH.min(depth - k),
                        width: left.min(vectors * lanes),
                        add: self.add || k > 0,
                    };
                    let height = PANEL_ROWS.min(rows - i);
                    // SAFETY: `multiply` checked the shapes and the unit strides, and `height`, `depth` and `width`
                    // were just cut to what is left of them.
                    unsafe {
                        match (vectors, tile.width < vectors * lanes) {
                            (ROW_VECTORS, _) => _ = block::<S, 1, ROW_VECTORS, false>(simd, tile),
                            (3, false) if roomy => panel::<S, 8, 3, false>(simd, tile, height),
                            (3, true) if roomy => panel::<S, 8, 3, true>(simd, tile, height),
                            (3, false) => panel::<S, 4, 3, false>(simd, tile, height),
                            (3, true) => panel::<S, 4, 3, true>(simd, tile, height),
                            (2, false) => panel::<S, 6, 2, false>(simd, tile, height),
                            (2, true) => panel::<S, 6, 2, true>(simd, tile, height),
                            (_, false) => panel::<S, 8, 1, false>(simd, tile, height),
                            _ => panel::<S, 8, 1, true>(simd, tile, height),
                        }
                    }
                    j += tile.width;
                }
            }
        }
    }
}

/// # Safety
/// `height` rows of `tile` must lie inside its operands.
#[inline(always)]
unsafe fn panel<S: Simd, const ROWS: usize, const VECTORS: usize, const PARTIAL: bool>(
    simd: S,
    mut tile: Tile,
    mut height: usize,
) {
    while height > 0 {
        // SAFETY: each branch takes no more rows than are left.
        let taken = unsafe {
            match height {
                _ if height >= ROWS => block::<S, ROWS, VECTORS, PARTIAL>(simd, tile),
                4.. => block::<S, 4, VECTORS, PARTIAL>(simd, tile),
                2.. => block::<S, 2, VECTORS, PARTIAL>(simd, tile),
                _ => block::<S, 1, VECTORS, PARTIAL>(simd, tile),
            }
        };
        tile.a = tile.a.wrapping_offset(taken as isize * tile.a_row);
        tile.c = tile.c.wrapping_offset(taken as isize * tile.c_row);
        height -= taken;
    }
}

/// Keeps a block of `c` in registers for the whole sum.
///
/// # Safety
/// `ROWS` rows of `tile` must lie inside its operands, and its width must be `VECTORS` vectors, with the last one cut short if `PARTIAL`.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant ranges unroll into registers")]
unsafe fn block<S: Simd, const ROWS: usize, const VECTORS: usize, const PARTIAL: bool>(simd: S, tile: Tile) -> usize {
    let mut sums = [[simd.splat_f32s(0.0); VECTORS]; ROWS];
    let (cut, rest) = (|v: usize| PARTIAL && v == VECTORS - 1, tile.width - (VECTORS - 1) * S::F32_LANES);
    // SAFETY: every offset is below `ROWS`, `depth` and `width`, which the caller vouches for.
    unsafe {
        for k in 0..tile.depth as isize {
            let mut b = [simd.splat_f32s(0.0); VECTORS];
            for v in 0..VECTORS {
                b[v] = load(simd, tile.b.offset(k * tile.b_row).add(v * S::F32_LANES), cut(v), rest);
            }
            for row in 0..ROWS {
                let a = simd.splat_f32s(*tile.a.offset(row as isize * tile.a_row + k * tile.a_column));
                for v in 0..VECTORS {
                    sums[row][v] = simd.mul_add_e_f32s(a, b[v], sums[row][v]);
                }
            }
        }
        for row in 0..ROWS {
            for v in 0..VECTORS {
                let c = tile.c.offset(row as isize * tile.c_row).add(v * S::F32_LANES);
                let mut sum = sums[row][v];
                if tile.add {
                    sum = simd.add_f32s(sum, load(simd, c, cut(v), rest));
                }
                if cut(v) {
                    simd.partial_store_f32s(std::slice::from_raw_parts_mut(c, rest), sum);
                } else {
                    c.cast::<S::f32s>().write_unaligned(sum);
                }
            }
        }
    }
    ROWS
}

/// # Safety
/// A whole vector, or `width` elements if `partial`, must be readable at `from`.
#[inline(always)]
unsafe fn load<S: Simd>(simd: S, from: *const f32, partial: bool, width: usize) -> S::f32s {
    // SAFETY: the caller's promise.
    unsafe {
        if partial {
            simd.partial_load_f32s(std::slice::from_raw_parts(from, width))
        } else {
            from.cast::<S::f32s>().read_unaligned()
        }
    }
}
