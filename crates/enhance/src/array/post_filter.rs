//! A small network that mixes the beams with the first microphone, and gives each bin its gain, from the past alone.
//! `scripts/training/post_filter.py` defines it.

use super::beams::Formed;
use kernels::{LANES, Reals, flat, flat_mut, wide};
use ndarray::{Array2, s};
use network::{Dense, Gru, ModelFile, Result, rectified, sigmoid};
use speech::picker::{BANDS, BINS, pool, spread};

const CUES: usize = 11;
const SHARED: usize = 4;
const HINTS: usize = 4;
const CELL: usize = 4 * SHARED;
const CELL_INPUTS: usize = CELL + 3 * SHARED + HINTS;
const CUE_SCALES: [f32; 4] = [2.0, 2.0, 3.0, 4.0];

/// Here bins are the columns.
pub struct PostFilter {
    cue: Dense,
    memory: Gru,
    hints: Dense,
    cell: Dense,
    mix: Dense,
    cells: Array2<f32>,
}

fn across(layer: &Dense, input: &Array2<f32>) -> Array2<f32> {
    let mut output = Array2::zeros((layer.bias.len(), BINS));
    flat_mut(&mut output).chunks_exact_mut(BINS).zip(&layer.bias).for_each(|(row, &bias)| row.fill(bias));
    kernels::add_product(&layer.weights.t(), input, &mut output);
    output
}

/// Cues × bins. `masks` are the denoiser's, of the microphones and of the MVDR beam. Bins that the rate lacks stay 0.
fn cues(formed: &[Formed], power: &[Reals], masks: [&[Reals]; 2]) -> Array2<f32> {
    let mut cues = Array2::zeros((CUES, BINS));
    wide!(for (pack, (Formed { parts, cues: spatial }, &power)) in
        formed.iter().zip(power).take(BINS / LANES).enumerate()
    {
        let level = |part: usize| (parts[part].power() / power + 1e-3).ln() / 2.0;
        let scaled = |cue: usize| spatial[cue].map(|value| value.clamp(-12.0, 12.0)) / CUE_SCALES[cue];
        let lengths = parts[0].power().map(f32::sqrt) * parts[1].power().map(f32::sqrt);
        let all = [
            masks[0][pack] * 2.0 - 1.0,
            masks[1][pack] * 2.0 - 1.0,
            parts[0].against(parts[1]).re / (lengths + 1e-20),
            scaled(1) - scaled(0),
            level(0),
            level(1),
            level(2),
            scaled(0),
            scaled(1),
            scaled(2),
            scaled(3),
        ];
        for (row, cue) in flat_mut(&mut cues).chunks_exact_mut(BINS).zip(all) {
            row[pack * LANES..][..LANES].copy_from_slice(&cue.0);
        }
    });
    cues
}

impl PostFilter {
    pub fn new(file: &ModelFile) -> Result<Self> {
        file.require(
            "post-filter",
            &[("bins", BINS), ("bands", BANDS), ("cues", CUES), ("shared", SHARED), ("hints", HINTS)],
        )?;
        let units = file.size("state")?;
        Ok(Self {
            cue: Dense::new(file, "cue", CUES, CELL)?,
            memory: Gru::new(file, SHARED * BANDS, units)?,
            hints: Dense::new(file, "hints", units, HINTS * BANDS)?,
            cell: Dense::new(file, "cell", CELL_INPUTS, CELL)?,
            mix: Dense::new(file, "mix", CELL, 3)?,
            cells: Array2::zeros((CELL_INPUTS, BINS)),
        })
    }

    /// The weight of each of the three parts, in each bin up to 8 kHz.
    pub(super) fn mixes(&mut self, formed: &[Formed], power: &[Reals], masks: [&[Reals]; 2]) -> Array2<f32> {
        let cues = cues(formed, power, masks);
        let own = rectified(across(&self.cue, &cues));
        let (rows, mut bands) = (flat(&own).as_chunks::<BINS>().0, [0.0; SHARED * BANDS]);
        for (row, bands) in rows.iter().zip(bands.chunks_exact_mut(BANDS)) {
            pool(row, |sum, width| sum / width, bands);
        }
        let hints = self.hints.apply(self.memory.step(&bands));
        let cells = flat_mut(&mut self.cells).as_chunks_mut::<BINS>().0;
        cells.copy_within(2 * SHARED..CELL, CELL + SHARED);
        cells[..CELL].copy_from_slice(rows);
        for (cell, row) in cells[CELL..CELL + SHARED].iter_mut().zip(&rows[SHARED..]) {
            *cell = std::array::from_fn(|bin| row[bin.saturating_sub(1)] + row[(bin + 1).min(BINS - 1)]);
        }
        for (cell, hints) in cells[CELL + 3 * SHARED..].iter_mut().zip(flat(&hints).chunks_exact(BANDS)) {
            spread(hints, cell);
        }
        let mut mixes = across(&self.mix, &rectified(across(&self.cell, &self.cells)));
        let (mask, hint) = (&flat(&cues)[..BINS], self.cells.slice(s![CELL + 3 * SHARED, ..]));
        let (first, rest) = flat_mut(&mut mixes).split_at_mut(BINS);
        let (second, third) = rest.split_at_mut(BINS);
        wide!(for (bin, hint) in flat(&hint).iter().enumerate().take(BINS) {
            let gain = sigmoid(first[bin] + 2.0 * mask[bin] + hint);
            first[bin] = gain * (1.0 - second[bin] - third[bin]);
            (second[bin], third[bin]) = (gain * second[bin], gain * third[bin]);
        });
        mixes
    }
}
