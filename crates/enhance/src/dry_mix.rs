//! Mixes some of the input back in: where it needs no cleaning, or to limit the attenuation.

use speech_models::Gate;

pub struct DryMix {
    gate: Option<Gate>,
    least: f32,
    /// The input, the cleaned signal and the gate's shares, as far as the others have not matched them.
    waiting: [Vec<f32>; 3],
}

impl DryMix {
    /// `limit` is in dB.
    pub fn new(gate: Option<Gate>, limit: f32) -> Self {
        Self { gate, least: 10f32.powf(-limit / 20.0), waiting: Default::default() }
    }

    /// The two are aligned, but need not come in step. `last` ends the input.
    pub fn push(&mut self, input: &[f32], cleaned: &[f32], last: bool) -> Vec<f32> {
        let [inputs, outputs, shares] = &mut self.waiting;
        inputs.extend_from_slice(input);
        outputs.extend_from_slice(cleaned);
        shares.extend(self.gate.as_mut().map_or_else(|| vec![0.0; input.len()], |gate| gate.push(input, last)));
        let ready = inputs.len().min(outputs.len()).min(shares.len());
        let blend = |((input, cleaned), share): ((f32, f32), f32)| cleaned + share.max(self.least) * (input - cleaned);
        inputs.drain(..ready).zip(outputs.drain(..ready)).zip(shares.drain(..ready)).map(blend).collect()
    }
}
