//! The direct-path mask's features: levels, and the spatial similarity of neighbouring time-frequency bins.

use super::BINS;
use crate::frames::STFT;
use kernels::{flat, flat_mut, ln, mean_row, spliced, sum, wide};
use ndarray::{Array2, Array4, s};

/// Floors: on the mean power, and on the distance between two time-frequency bins.
const FLOOR: f32 = 1e-7;
const CLOSEST: f32 = 0.003;
const WIDTH: usize = BINS + 1;

/// Each is frames × bins.
#[derive(Clone)]
pub(super) struct Features {
    pub power: Array2<f32>,
    pub level: Array2<f32>,
    /// The log distance to the bin above in frequency, and to the one before in time.
    pub above: Array2<f32>,
    pub before: Array2<f32>,
}

/// Appends `|aᴴb|²` for each bin of two frames of planes, the second from a bin on.
#[inline(always)]
fn push_shared(current: &[f32], other: &[f32], shift: usize, out: &mut Vec<f32>) {
    let (mut re, mut im) = ([0.0; BINS], [0.0; BINS]);
    for (a, b) in current.chunks_exact(2 * WIDTH).zip(other.chunks_exact(2 * WIDTH)) {
        let (a_re, a_im, b_re, b_im) =
            (&a[..BINS], &a[WIDTH..][..BINS], &b[shift..][..BINS], &b[WIDTH + shift..][..BINS]);
        for bin in 0..BINS {
            re[bin] += a_re[bin] * b_re[bin] + a_im[bin] * b_im[bin];
            im[bin] += a_im[bin] * b_re[bin] - a_re[bin] * b_im[bin];
        }
    }
    re.iter_mut().zip(&im).for_each(|(re, im)| *re = *re * *re + im * im);
    out.extend_from_slice(&re);
}

/// Turns that and the two bins' powers into the log of their distance.
#[inline(always)]
fn distances(shared: &mut [f32], current: &[f32], other: &[f32]) {
    for (shared, (a, b)) in shared[..BINS].iter_mut().zip(current.iter().zip(other)) {
        *shared = ln(1.0 + CLOSEST - *shared / (a * b));
    }
}

/// Subtracts the mean row, and returns it.
fn centre(rows: &mut Array2<f32>) -> Vec<f32> {
    let mean = mean_row(rows).to_vec();
    wide!(for row in flat_mut(rows).chunks_exact_mut(BINS) {
        row.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
    });
    mean
}

impl Features {
    /// Also the `Stft::planes` that they come from. `earlier` frames of the same stream count towards the floor.
    pub fn new(channels: &[&[f32]], earlier: Option<&Self>) -> (Self, Array4<f32>) {
        let (frames, size, mut total) = (STFT.frame_count(channels[0].len()), channels.len() * 2 * WIDTH, 0.0);
        let [mut power, mut level, mut above, mut before] = [(); 4].map(|()| Vec::with_capacity(frames * WIDTH));
        let planes = STFT.planes(
            channels,
            #[inline(always)]
            |planes| {
                let (current, mut row) = (&planes[planes.len() - size..], [0.0; WIDTH]);
                for plane in current.chunks_exact(WIDTH) {
                    row.iter_mut().zip(plane).for_each(|(power, part)| *power += part * part);
                }
                total += sum(&row[..BINS]);
                power.extend_from_slice(&row);
                push_shared(current, current, 1, &mut above);
                push_shared(current, &planes[planes.len().saturating_sub(2 * size)..], 0, &mut before);
            },
        );
        level.resize(frames * BINS, 0.0);
        wide!({
            let (more, energy) = earlier.map_or((0, 0.0), |earlier| (earlier.frames(), sum(flat(&earlier.power))));
            let floor = (FLOOR * (total + energy) / ((frames + more) * BINS) as f32).max(1e-18);
            power.iter_mut().for_each(|power| *power += floor);
            let row = |index: usize| &power[index * WIDTH..][..WIDTH];
            for index in 0..frames {
                level[index * BINS..]
                    .iter_mut()
                    .zip(&row(index)[..BINS])
                    .for_each(|(level, &power)| *level = ln(power));
                distances(&mut above[index * BINS..], row(index), &row(index)[1..]);
                distances(&mut before[index * BINS..], row(index), row(index.saturating_sub(1)));
            }
        });
        // The first frame has none before it, and takes the second's.
        before.copy_within((frames.min(2) - 1) * BINS..frames.min(2) * BINS, 0);
        let rows =
            |values: Vec<f32>| Array2::from_shape_vec((frames, values.len() / frames), values).expect("whole rows");
        let [power, level, above, before] = [power, level, above, before].map(rows);
        (Self { power, level, above, before }, planes)
    }

    pub fn frames(&self) -> usize {
        self.level.nrows()
    }

    /// These from frame `spent` on, and then `more` from frame `first` on.
    pub fn followed_by(&self, spent: usize, more: &Self, first: usize) -> Self {
        let join = |old, new: &Array2<f32>| spliced(old, spent..self.frames(), new.slice(s![first.., ..]).to_owned());
        Self {
            power: join(&self.power, &more.power),
            level: join(&self.level, &more.level),
            above: join(&self.above, &more.above),
            before: join(&self.before, &more.before),
        }
    }

    /// Subtracts the logs' means over time, so that no filter changes them. Returns that of the level.
    pub fn centre(&mut self) -> Vec<f32> {
        let [usual_level, ..] = [&mut self.level, &mut self.above, &mut self.before].map(centre);
        usual_level
    }
}
