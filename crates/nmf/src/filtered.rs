//! Sparse Kullback-Leibler NMF of sources that share a dictionary, each through a filter of its own. A filter may
//! change from bin to bin where the atoms hardly do, so the atoms are held in wider bands, and the products shrink.

use crate::divergence::{Step, TINY};
use crate::factorize::Atoms;
use crate::momentum::{extrapolate, share_after};
use kernels::{dot, flat, flat_mut, product, product_into, sum, wide};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};
use std::ops::Range;

/// Neighbouring bins, in bands that never get narrower.
#[derive(Clone)]
pub struct Bands {
    pub of_bin: Vec<usize>,
    /// The first bin of every band, then the second of those that have one, and so on. In that order, the loops between
    /// bins and bands are over slices.
    order: Vec<usize>,
    /// Each such run: its bands, and its indices in that order.
    runs: Vec<[Range<usize>; 2]>,
}

impl Bands {
    /// `width` is that of a band that starts at a bin, and must not fall.
    pub fn new(bins: usize, width: impl Fn(usize) -> usize) -> Self {
        let (mut bands, mut of_bin) = (Vec::new(), Vec::new());
        while of_bin.len() < bins {
            let band = of_bin.len()..bins.min(of_bin.len() + width(of_bin.len()).max(1));
            of_bin.resize(band.end, bands.len());
            bands.push(band);
        }
        let (mut order, mut runs) = (Vec::new(), Vec::new());
        while let Some(first) = bands.iter().position(|band| band.len() > runs.len()) {
            let start = order.len();
            order.extend(bands[first..].iter().filter_map(|band| band.clone().nth(runs.len())));
            runs.push([first..first + order.len() - start, start..order.len()]);
        }
        Self { of_bin, order, runs }
    }

    /// Rows × bands, from rows × bins.
    fn sums(&self, rows: &ArrayRef2<f32>) -> Array2<f32> {
        let mut sums = Array2::zeros((rows.nrows(), self.runs[0][0].end));
        self.of_bin.iter().zip(rows.columns()).for_each(|(&band, bins)| sums.column_mut(band).scaled_add(1.0, &bins));
        sums
    }

    /// The mean frequency of each band.
    pub fn centres(&self, freqs: &[f32]) -> Vec<f32> {
        let sums = self.sums(&Array2::from_shape_fn((2, freqs.len()), |(row, bin)| [freqs[bin], 1.0][row]));
        (&sums.row(0) / &sums.row(1)).to_vec()
    }

    fn ordered(&self, rows: &ArrayRef2<f32>) -> Array2<f32> {
        Array2::from_shape_fn(rows.dim(), |(row, place)| rows[(row, self.order[place])])
    }
}

pub struct Filtered {
    pub bands: Bands,
    atoms: Atoms,
    /// Sources × bins, in the order of `Bands`.
    filters: Array2<f32>,
    /// Sources × atoms: each filtered atom's sum, and that plus the gradient of the sparsity penalty.
    sums: Array2<f32>,
    pushes: Array2<f32>,
}

impl Filtered {
    /// Takes atoms × bands and sources × bins. `sparsity` is as in `Learning`.
    pub fn new(bands: Bands, atoms: Array2<f32>, filters: &ArrayRef2<f32>, sparsity: f32) -> Self {
        let (atoms, filters) = (Atoms::new(atoms), filters.mapv(|gain| gain.max(TINY)));
        let sums = product(&bands.sums(&filters), atoms.columns()) + TINY;
        let squares = product(&bands.sums(&filters.pow2()), &atoms.columns().pow2());
        let pushes = &sums + (squares * filters.ncols() as f32).sqrt() * sparsity;
        Self { filters: bands.ordered(&filters), bands, atoms, sums, pushes }
    }

    /// Each source's frames × bands, before its filter. `background` is one more atom, of bins, with no filter.
    pub fn fit(&self, data: &ArrayRef2<f32>, background: &ArrayRef1<f32>, updates: usize) -> Vec<Array2<f32>> {
        let (data, (sources, atoms)) = (self.bands.ordered(data), self.sums.dim());
        let background = self.bands.ordered(&background.view().insert_axis(Axis(0))) / background.sum();
        // All atoms start with equal shares of their frame.
        let mut gains: Array1<f32> =
            data.outer_iter().map(|frame| sum(flat(&frame)) / self.sums.len() as f32).collect();
        let mut values = Array2::from_shape_fn((data.nrows() * sources, atoms), |(row, atom)| {
            gains[row / sources] / self.sums[(row % sources, atom)]
        });
        let (mut previous, mut pull, mut ratios) = (values.clone(), values.clone(), vec![0.0; data.ncols()]);
        let mut parts = product(&values, self.atoms.rows());
        for done in 1..=updates {
            let frames = data.outer_iter().zip(parts.axis_chunks_iter_mut(Axis(0), sources));
            for ((frame, mut parts), gain) in frames.zip(&mut gains) {
                ratios.iter_mut().zip(flat(&background)).for_each(|(model, level)| *model = *gain * level + TINY);
                self.turn_to_pulls(flat(&frame), flat_mut(&mut parts), &mut ratios);
                *gain = (*gain * dot(flat(&background), &ratios)).max(TINY);
            }
            product_into(&parts, self.atoms.columns(), &mut pull);
            let frames = flat_mut(&mut values).chunks_exact_mut(sources * atoms);
            for (values, pull) in frames.zip(flat(&pull).chunks_exact(sources * atoms)) {
                Step::plain(1.0).apply(values, pull, flat(&self.pushes));
            }
            if done < updates {
                extrapolate(flat_mut(&mut values), flat_mut(&mut previous), share_after(done));
            }
            product_into(&values, self.atoms.rows(), &mut parts);
        }
        (0..sources).map(|source| parts.slice(s![source..; sources, ..]).to_owned()).collect()
    }

    /// For one frame. `ratios` comes with the background, and leaves with the data over the model; `parts`, of sources ×
    /// bands, leaves with those ratios through each filter.
    fn turn_to_pulls(&self, frame: &[f32], parts: &mut [f32], ratios: &mut [f32]) {
        let (width, filters) = (self.atoms.rows().ncols(), || flat(&self.filters).chunks_exact(frame.len()));
        wide!({
            for (part, filter) in parts.chunks_exact(width).zip(filters()) {
                for [bands, places] in self.bands.runs.iter().cloned() {
                    let heard = part[bands].iter().zip(&filter[places.clone()]);
                    ratios[places].iter_mut().zip(heard).for_each(|(model, (part, gain))| *model += part * gain);
                }
            }
            ratios.iter_mut().zip(frame).for_each(|(model, data)| *model = data / *model);
            parts.fill(0.0);
            for (part, filter) in parts.chunks_exact_mut(width).zip(filters()) {
                for [bands, places] in self.bands.runs.iter().cloned() {
                    let passed = ratios[places.clone()].iter().zip(&filter[places]);
                    part[bands].iter_mut().zip(passed).for_each(|(pull, (ratio, gain))| *pull += ratio * gain);
                }
            }
        })
    }
}
