"""The diarizer's second stage: a small bidirectional GRU that tells, for one person at a time, in which frames they speak.

It is target-speaker voice activity detection (Medennikov et al., 2020) on the features of `crates/diarize/src/features.rs`.
`crates/diarize/src/resegment.rs` runs the same network.
"""

import jax
import jax.numpy as jnp
import numpy as np

from .layers import Array, Weights

FEATURES, FRAMES, UNITS = 50, 4, 32
LAYERS: list[dict[str, object]] = [
    {"type": "dense", "units": 2 * UNITS, "name": "0"},
    *({"type": "gru", "units": UNITS, "bidirectional": True, "name": str(at + 1), "skip": str(at)} for at in range(2)),
    {"type": "dense", "units": 2 * UNITS},
    {"type": "dense", "units": FRAMES},
]


def describe() -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "resegmentation",
        "features": {"features": FEATURES, "frames": FRAMES},
        "layers": LAYERS,
        "madeBy": ["scripts.training.train_diarizer"],
        "trainedOn": ["speech/train", "noise/train", "more-noise/train"],
    }


def initial_weights(rng: np.random.Generator) -> Weights:
    weights, inputs = {}, FEATURES
    for index, layer in enumerate(LAYERS, 1):
        units, is_recurrent = int(str(layer["units"])), layer["type"] == "gru"
        outputs = 6 * units if is_recurrent else units
        weights[f"layer{index}_weights"] = rng.normal(0, inputs**-0.5, (inputs, outputs))
        weights[f"layer{index}_bias"] = np.zeros((1, outputs))
        if is_recurrent:
            weights[f"layer{index}_recurrent"] = rng.normal(0, units**-0.5, (2 * units, 3 * units))
        inputs = 2 * units if is_recurrent else units
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def gru(inputs: Array, recurrent: Array, reverse: bool) -> Array:
    """From steps x clips x the gates: update, reset and candidate."""

    def advance(state: Array, step: Array) -> tuple[Array, Array]:
        (update, reset, candidate), fed_back = jnp.split(step, 3, 1), jnp.split(state @ recurrent, 3, 1)
        candidate = jnp.tanh(candidate + jax.nn.sigmoid(reset + fed_back[1]) * fed_back[2])
        state = state + jax.nn.sigmoid(update + fed_back[0]) * (candidate - state)
        return state, state

    return jax.lax.scan(advance, jnp.zeros((inputs.shape[1], len(recurrent))), inputs, reverse=reverse)[1]


def logits(weights: Weights, features: Array) -> Array:
    """From steps x clips x `FEATURES`, to steps x clips x `FRAMES`."""
    hidden = features
    for index, layer in enumerate(LAYERS, 1):
        output = hidden @ weights[f"layer{index}_weights"] + weights[f"layer{index}_bias"]
        if layer["type"] == "gru":
            halves = zip(jnp.split(output, 2, 2), jnp.split(weights[f"layer{index}_recurrent"], 2), (False, True))
            hidden = hidden + jnp.concatenate([gru(*half) for half in halves], 2)
        else:
            hidden = output if index == len(LAYERS) else jax.nn.relu(output)
    return hidden
