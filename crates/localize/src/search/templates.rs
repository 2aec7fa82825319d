//! The distance of every azimuth and elevation from an estimate of the frequency response.

use super::comparison::Comparison;
use super::likelihood_map::LikelihoodMap;
use device::Grid;
use device::body::Ring;
use kernels::{LANES, centred, exp, flat, flat_mut, ln, logarithm, mean_row, product, sum, transposed, wide};
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use speech::frames::BINS;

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
    /// The power relative to the diffuse field's: bins × columns.
    relative: Array2<f32>,
    /// The column after each one round its ring.
    next: Vec<usize>,
    /// Where each point lies between the columns: rings × points. A ring need not reach every point.
    blends: Array2<Option<Blend>>,
    elevations: Vec<f32>,
}

/// Squared Mahalanobis distances.
pub(super) struct Distances {
    /// From the estimate to the templates: rings × points.
    pub points: Array2<f32>,
    /// From the estimate to a diffuse field, and to a sound that passed through no body.
    pub diffuse: f32,
    pub bare: f32,
    /// From the diffuse field to the templates, on average.
    pub contrast: f32,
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
        Self {
            relative: transposed(&(&power / &mean)),
            diffuse: centred(logarithm(mean.insert_axis(Axis(0)))).remove_axis(Axis(0)),
            power,
            next,
            blends: Array2::from_shape_vec((rings.len(), grid.points.len()), blends).expect("a blend for each point"),
            elevations: rings.iter().map(|ring| ring.elevation).collect(),
        }
    }

    /// With diffuse shares that count from each direction's own level. Outside a room they are mostly noise, which is
    /// known only relative to the talker, and would otherwise fill a head's whole shadow.
    pub fn levelled(mut self) -> Self {
        let levels = mean_row(&logarithm(&self.relative + 1e-4)).mapv(exp);
        self.relative *= &(sum(flat(&levels)) / levels.len() as f32 / levels);
        self
    }

    pub fn power(&self) -> &Array2<f32> {
        &self.power
    }

    pub fn diffuse_power(&self) -> Array1<f32> {
        mean_row(&self.power)
    }

    /// The power of the column that is nearest to a point of a ring.
    pub fn power_at(&self, ring: usize, point: usize) -> ArrayView1<'_, f32> {
        let nearest = |blend: Blend| if blend.fraction > 0.5 { self.next[blend.column] } else { blend.column };
        self.power.row(self.blends[(ring, point)].map_or(0, nearest))
    }

    /// The number of azimuths and elevations that the rings reach.
    pub(super) fn hypotheses(&self) -> usize {
        self.blends.iter().flatten().count()
    }

    pub(super) fn map_of(&self, logs: Array2<f32>) -> LikelihoodMap {
        LikelihoodMap { logs, reached: self.blends.map(Option::is_some), elevations: self.elevations.clone() }
    }

    /// Each column's log power less the diffuse field's, with such a share of that field in each bin: bins × columns.
    pub(super) fn under(&self, diffuse_shares: &[f32; BINS]) -> Array2<f32> {
        let (mut logs, mut means) = (self.relative.clone(), vec![0.0; self.next.len()]);
        wide!({
            for (row, share) in flat_mut(&mut logs).chunks_exact_mut(means.len()).zip(diffuse_shares) {
                let total = ln(1.0 + share);
                for (value, mean) in row.iter_mut().zip(&mut means) {
                    *value = ln(*value + share) - total;
                    *mean += *value / BINS as f32;
                }
            }
            for row in flat_mut(&mut logs).chunks_exact_mut(means.len()) {
                row.iter_mut().zip(&means).for_each(|(value, mean)| *value -= mean);
            }
        });
        logs
    }

    /// `logs` are from `under`, and `covariance` is the index of one of the comparison's.
    pub(super) fn distances(&self, comparison: &Comparison, covariance: usize, logs: &Array2<f32>) -> Distances {
        // The estimate less a diffuse field, and the estimate itself, are whitened as two more columns.
        let (count, width) = (self.next.len(), (self.next.len() + 2).next_multiple_of(LANES));
        let mut columns = Vec::with_capacity(BINS * width);
        for ((row, &response), diffuse) in flat(logs).chunks_exact(count).zip(&comparison.response).zip(&self.diffuse) {
            columns.extend_from_slice(row);
            columns.extend([response - diffuse, response]);
            columns.resize(columns.len() + width - count - 2, 0.0);
        }
        let columns = Array2::from_shape_vec((BINS, width), columns).expect("whole rows");
        let columns = comparison.whitened(covariance, columns);
        let ((squares, crosses), overlaps) =
            (self.products(&columns), product(&columns.slice(s![.., count..=count]).t(), &columns));
        let (overlaps, diffuse, bare) = (flat(&overlaps), squares[count], squares[count + 1]);
        // Between two columns the residual is a blend of theirs, so a few sums give the distance of every blend.
        let points = self.blends.map(|blend| {
            let Some(Blend { column: here, fraction: u }) = *blend else { return 1e9 };
            let (there, v) = (self.next[here], 1.0 - u);
            let blended = v * v * squares[here] + u * u * squares[there] + 2.0 * u * v * crosses[here];
            (diffuse + blended - 2.0 * (v * overlaps[here] + u * overlaps[there])).max(0.0)
        });
        Distances { points, diffuse, bare, contrast: sum(&squares[..count]) / count as f32 }
    }

    /// The inner product of each column with itself, and with its next.
    fn products(&self, columns: &Array2<f32>) -> (Vec<f32>, Vec<f32>) {
        let (mut squares, mut crosses) = (vec![0.0; columns.ncols()], vec![0.0; columns.ncols()]);
        wide!(for row in flat(columns).chunks_exact(columns.ncols()) {
            squares.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
            crosses.iter_mut().zip(row.iter().zip(&row[1..])).for_each(|(sum, (a, b))| *sum += a * b);
        });
        for (column, &next) in self.next.iter().enumerate().filter(|&(column, &next)| next != column + 1) {
            crosses[column] = columns.column(column).dot(&columns.column(next));
        }
        (squares, crosses)
    }
}
