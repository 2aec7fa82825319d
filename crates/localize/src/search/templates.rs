//! Scores every azimuth and elevation against an estimate of the frequency response.

use super::comparison::Comparison;
use super::likelihood_map::{LikelihoodMap, NOWHERE};
use device::Grid;
use device::body::Ring;
use kernels::{
    centred, exp_all, flat, flat_mut, ln, ln_all, log_sum_exp, logarithm, mean_row, product, sum, transposed, wide,
};
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, stack};
use speech::{MismatchFeatures, REVERB_SHARES};

/// A share of reverberation whose log prior is this far under the best one's is not tried. A larger figure costs time,
/// and seldom changes an answer.
const UNLIKELY_REVERB: f32 = 6.0;

/// A point of the grid, `fraction` of the way from a column to its next.
#[derive(Clone, Copy)]
struct Blend {
    column: usize,
    fraction: f32,
}

pub(crate) struct Templates {
    /// Power responses: columns × bins, with a column for every direction of every ring.
    power: Array2<f32>,
    /// The log of their mean, which is the response to a diffuse field.
    diffuse: Array1<f32>,
    /// For each share of reverberation, the log power less the diffuse field's: bins × columns.
    logs: Vec<Array2<f32>>,
    /// The column after each one round its ring.
    next: Vec<usize>,
    /// Where each point lies between the columns: rings × points. A ring need not reach every point.
    blends: Array2<Option<Blend>>,
    elevations: Vec<f32>,
}

pub(crate) struct Scores {
    pub map: LikelihoodMap,
    /// The log-likelihood of the better of two sounds with no direction: diffuse noise and the microphone's own.
    pub undirected: f32,
    pub mismatch_features: MismatchFeatures,
}

impl Templates {
    pub fn new(rings: &[Ring], grid: &Grid) -> Self {
        let power = concatenate(Axis(0), &rings.iter().map(|ring| ring.power.view()).collect::<Vec<_>>())
            .expect("rows of one length");
        let (mean, mut next, mut blends) = (mean_row(&power), Vec::new(), Vec::new());
        for ring in rings {
            let (ring_grid, first) = (Grid::new(&ring.angles), next.len());
            let blend = |point: device::Point| Blend { column: first + point.direction, fraction: point.fraction };
            blends.extend(grid.points.iter().map(|point| ring_grid.locate(point.angle).map(blend)));
            next.extend(ring_grid.next.iter().map(|direction| first + direction));
        }
        let with_reverb = |share: f32| transposed(&centred(logarithm(&power / &mean + share)));
        Self {
            logs: REVERB_SHARES.map(with_reverb).into(),
            diffuse: centred(logarithm(mean.insert_axis(Axis(0)))).remove_axis(Axis(0)),
            power,
            next,
            blends: Array2::from_shape_vec((rings.len(), grid.points.len()), blends).expect("a blend for each point"),
            elevations: rings.iter().map(|ring| ring.elevation).collect(),
        }
    }

    pub fn diffuse_power(&self) -> Array1<f32> {
        mean_row(&self.power)
    }

    /// The power of the column that is nearest to a point of a ring.
    pub fn power_at(&self, ring: usize, point: usize) -> ArrayView1<'_, f32> {
        let nearest = |blend: Blend| if blend.fraction > 0.5 { self.next[blend.column] } else { blend.column };
        self.power.row(self.blends[(ring, point)].map_or(0, nearest))
    }

    pub fn score(&self, comparison: &Comparison) -> Scores {
        // The residuals of a diffuse field, and of a sound that passed through no body.
        let rows =
            comparison.whitened_rows(&stack![Axis(0), &comparison.response - &self.diffuse, comparison.response]);
        let [to_diffuse, to_bare] = [0, 1].map(|row| rows.row(row).dot(&rows.row(row)));

        let likeliest = comparison.reverb.into_iter().fold(f32::MIN, f32::max);
        let (mut layers, mut posterior) = (Vec::new(), [NOWHERE; REVERB_SHARES.len()]);
        let (mut nearest, mut contrast) = (f32::MAX, 0.0);
        // The driest templates are always scored, since their spread is one of the mismatch detector's features.
        for share in
            (0..REVERB_SHARES.len()).filter(|&at| at == 0 || comparison.reverb[at] > likeliest - UNLIKELY_REVERB)
        {
            let columns = comparison.whitened(self.logs[share].view());
            let ((squares, crosses), overlaps) = (self.products(&columns), product(&rows, &columns));
            if share == 0 {
                contrast = sum(&squares) / squares.len() as f32;
            }
            let overlaps = &flat(&overlaps)[..squares.len()];
            // Between two columns the residual is a blend of theirs, so a few sums give the distance of every blend.
            let mut layer = self.blends.map(|blend| {
                let Some(Blend { column: here, fraction: u }) = *blend else { return 1e9 };
                let (there, v) = (self.next[here], 1.0 - u);
                let blended = v * v * squares[here] + u * u * squares[there] + 2.0 * u * v * crosses[here];
                (to_diffuse + blended - 2.0 * (v * overlaps[here] + u * overlaps[there])).max(0.0)
            });
            nearest = flat(&layer).iter().fold(nearest, |least, &next| if next < least { next } else { least });
            comparison.densities(&mut layer, comparison.reverb[share]);
            posterior[share] = log_sum_exp(flat(&layer));
            layers.push(layer);
        }
        let logs = log_sum(layers);
        let total = log_sum_exp(&posterior);
        let evidence = total - ln(self.blends.iter().flatten().count() as f32);
        let [diffuse, bare] = [to_diffuse, to_bare].map(|distance| comparison.density(distance));
        let map =
            LikelihoodMap { logs, reached: self.blends.map(Option::is_some), elevations: self.elevations.clone() };
        let mismatch_features = MismatchFeatures {
            over_diffuse: evidence - diffuse,
            over_bare: evidence - bare,
            peak: map.points().into_iter().fold(f32::MIN, f32::max) - evidence,
            nearest,
            diffuse: to_diffuse,
            contrast,
            prior: comparison.reverb,
            posterior: posterior.map(|log| log - total),
            bins: comparison.bins,
            frames: comparison.frames,
        };
        Scores { map, undirected: diffuse.max(bare) + likeliest, mismatch_features }
    }

    /// The inner product of each column with itself, and with its next.
    fn products(&self, columns: &Array2<f32>) -> (Vec<f32>, Vec<f32>) {
        let (mut squares, mut crosses) = (vec![0.0; self.next.len()], vec![0.0; self.next.len()]);
        wide!(for row in flat(columns).chunks_exact(self.next.len()) {
            squares.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
            crosses.iter_mut().zip(row.iter().zip(&row[1..])).for_each(|(sum, (a, b))| *sum += a * b);
        });
        for (column, &next) in self.next.iter().enumerate().filter(|&(column, &next)| next != column + 1) {
            crosses[column] = columns.column(column).dot(&columns.column(next));
        }
        (squares, crosses)
    }
}

fn log_sum(layers: Vec<Array2<f32>>) -> Array2<f32> {
    let mut top = layers[0].clone();
    layers.iter().for_each(|layer| top.zip_mut_with(layer, |top, &log| *top = if log > *top { log } else { *top }));
    let mut sums = Array2::zeros(top.dim());
    for mut layer in layers {
        layer -= &top;
        exp_all(flat_mut(&mut layer));
        sums += &layer;
    }
    ln_all(flat_mut(&mut sums));
    sums + top
}

#[cfg(test)]
mod tests;
