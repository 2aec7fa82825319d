//! Mixes some of the input back in: where it needs no cleaning, or to limit the attenuation. It is every method's last
//! stage, so it also takes out a whine, and measures what was lost.

use crate::pitched::PitchedLoss;
use crate::whine::Whine;
use speech_models::Gate;

pub struct DryMix {
    gate: Option<Gate>,
    least: f32,
    whine: Option<Whine>,
    pitched: PitchedLoss,
    /// The input, the cleaned signal and the gate's shares, as far as the others have not matched them.
    waiting: [Vec<f32>; 3],
}

impl DryMix {
    /// `limit` is in dB.
    pub fn new(gate: Option<Gate>, limit: f32, sample_rate: u32) -> Self {
        let (whine, pitched) = (Whine::new(sample_rate), PitchedLoss::new(sample_rate));
        Self { gate, whine, pitched, least: 10f32.powf(-limit / 20.0), waiting: Default::default() }
    }

    /// The share of the input's energy so far that was removed although it has a pitch, as a song has.
    pub fn pitched_loss(&self) -> f32 {
        self.pitched.share()
    }

    /// The two are aligned, but need not come in step. `last` ends the input.
    pub fn push(&mut self, input: &[f32], cleaned: &[f32], last: bool) -> Vec<f32> {
        let [inputs, outputs, shares] = &mut self.waiting;
        inputs.extend_from_slice(input);
        outputs.extend_from_slice(cleaned);
        shares.extend(self.gate.as_mut().map_or_else(|| vec![0.0; input.len()], |gate| gate.push(input, last)));
        let ready = inputs.len().min(outputs.len()).min(shares.len());
        let blend = |((input, cleaned), share): ((&f32, f32), f32)| cleaned + share.max(self.least) * (input - cleaned);
        let mut mixed: Vec<f32> =
            inputs.iter().zip(outputs.drain(..ready)).zip(shares.drain(..ready)).map(blend).collect();
        let input: Vec<f32> = inputs.drain(..ready).collect();
        self.pitched.add(&input, &mixed);
        if let Some(whine) = &mut self.whine {
            // What the limit gives back is not notched.
            let spared = |mixed: &mut [f32], share: f32| {
                mixed.iter_mut().zip(&input).for_each(|(sample, input)| *sample += share * input)
            };
            spared(&mut mixed, -self.least);
            whine.remove(&input, &mut mixed);
            spared(&mut mixed, self.least);
        }
        mixed
    }
}
