//! How loud a signal is.

/// `Σ term(x)`, in separate lanes so that the additions overlap.
pub fn total(samples: &[f32], term: impl Fn(f32) -> f64) -> f64 {
    let (blocks, rest) = samples.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for block in blocks {
        lanes.iter_mut().zip(block).for_each(|(lane, &sample)| *lane += term(sample));
    }
    lanes.iter().sum::<f64>() + rest.iter().map(|&sample| term(sample)).sum::<f64>()
}

pub fn mean(samples: &[f32]) -> f32 {
    (total(samples, f64::from) / samples.len().max(1) as f64) as f32
}

pub fn energy(samples: &[f32]) -> f64 {
    total(samples, |sample| f64::from(sample).powi(2))
}

pub fn add_at_snr(signal: &mut [f32], noise: &[f32], snr: f32) {
    let gain = (energy(signal) / energy(noise).max(1e-30)).sqrt() as f32 / 10f32.powf(snr / 20.0);
    signal.iter_mut().zip(noise).for_each(|(sample, noise)| *sample += gain * noise);
}

/// The largest magnitude.
pub fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}
