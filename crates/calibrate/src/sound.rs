//! One channel of a take, at its own sample rate.

#[derive(Clone, Copy)]
pub struct Sound<'a> {
    pub samples: &'a [f32],
    pub sample_rate: u32,
}

/// Whether most of the energy comes within a tenth of a second of one sharp peak.
pub fn is_impulse_response(sound: Sound) -> bool {
    let (samples, total) = (sound.samples, dsp::energy(sound.samples));
    let Some(peak) = (0..samples.len()).max_by(|&a, &b| samples[a].abs().total_cmp(&samples[b].abs())) else {
        return false;
    };
    let span = (samples.len() / 3).min(sound.sample_rate as usize / 10);
    let near = &samples[peak.saturating_sub(span / 4)..samples.len().min(peak + span)];
    dsp::energy(near) > 0.7 * total && f64::from(samples[peak]).powi(2) > 4.0 * total / near.len() as f64
}

pub(crate) fn without_offset(samples: &[f32]) -> Vec<f32> {
    let mean = (samples.iter().map(|&sample| f64::from(sample)).sum::<f64>() / samples.len().max(1) as f64) as f32;
    samples.iter().map(|sample| sample - mean).collect()
}
