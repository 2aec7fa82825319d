//! What the picker hears of an array: levels, and how alike the channels are in neighbouring cells.

use super::BINS;
use kernels::{flat, flat_mut, ln, mean_row, sum, wide};
use ndarray::{Array2, Array4};

/// Of the mean power, and of the distance between two cells.
const FLOOR: f32 = 1e-7;
const CLOSEST: f32 = 0.003;
const WIDTH: usize = BINS + 1;

/// Frames × bins. The logs have their mean over time taken off, so that no filter changes them.
pub(super) struct Cues {
    pub power: Array2<f32>,
    pub level: Array2<f32>,
    /// The log of the distance from the cell above, and from the one before.
    pub above: Array2<f32>,
    pub before: Array2<f32>,
    pub usual_level: Vec<f32>,
}

/// Two frames of `planes`, each from a bin on, with their powers.
#[inline(always)]
fn distances(own: &[f32], other: &[f32], shift: usize, powers: [&[f32]; 2], out: &mut [f32]) {
    let (mut re, mut im) = ([0.0; BINS], [0.0; BINS]);
    for (a, b) in own.chunks_exact(2 * WIDTH).zip(other.chunks_exact(2 * WIDTH)) {
        let (a_re, a_im, b_re, b_im) =
            (&a[..BINS], &a[WIDTH..][..BINS], &b[shift..][..BINS], &b[WIDTH + shift..][..BINS]);
        for bin in 0..BINS {
            re[bin] += a_re[bin] * b_re[bin] + a_im[bin] * b_im[bin];
            im[bin] += a_im[bin] * b_re[bin] - a_re[bin] * b_im[bin];
        }
    }
    let (a, b, out) = (&powers[0][..BINS], &powers[1][shift..][..BINS], &mut out[..BINS]);
    for bin in 0..BINS {
        out[bin] = ln(1.0 + CLOSEST - (re[bin] * re[bin] + im[bin] * im[bin]) / (a[bin] * b[bin]));
    }
}

/// Returns the mean row that it took off.
fn centre(rows: &mut Array2<f32>) -> Vec<f32> {
    let mean = mean_row(rows).to_vec();
    wide!(for row in flat_mut(rows).chunks_exact_mut(BINS) {
        row.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
    });
    mean
}

impl Cues {
    pub fn new(planes: &Array4<f32>) -> Self {
        let (frames, size) = (planes.dim().0, planes.dim().1 * 2 * WIDTH);
        let frame = |index: usize| &flat(planes)[index * size..][..size];
        let mut power = Array2::zeros((frames, WIDTH));
        let [mut level, mut above, mut before] = [(); 3].map(|()| Array2::zeros((frames, BINS)));
        wide!({
            let mut total = 0.0;
            for (index, row) in flat_mut(&mut power).chunks_exact_mut(WIDTH).enumerate() {
                for plane in frame(index).chunks_exact(WIDTH) {
                    row.iter_mut().zip(plane).for_each(|(power, part)| *power += part * part);
                }
                total += sum(&row[..BINS]);
            }
            let floor = (FLOOR * total / (frames * BINS) as f32).max(1e-18);
            flat_mut(&mut power).iter_mut().for_each(|power| *power += floor);
            let row = |index: usize| &flat(&power)[index * WIDTH..][..WIDTH];
            for index in 0..frames {
                let earlier = if index == 0 { 1.min(frames - 1) } else { index - 1 };
                let [level, above, before] =
                    [&mut level, &mut above, &mut before].map(|all| &mut flat_mut(all)[index * BINS..]);
                level.iter_mut().zip(&row(index)[..BINS]).for_each(|(level, &power)| *level = ln(power));
                distances(frame(index), frame(index), 1, [row(index); 2], above);
                distances(frame(index), frame(earlier), 0, [row(index), row(earlier)], before);
            }
        });
        let [usual_level, ..] = [&mut level, &mut above, &mut before].map(centre);
        Self { power, level, above, before, usual_level }
    }
}
