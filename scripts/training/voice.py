"""The speaker embedding: a small causal network whose outputs, averaged over a talker's frames, tell voices apart.

`crates/speech/src/voice.rs` runs the same network.
"""

import jax
import jax.numpy as jnp
import numpy as np

from .bodies import RATE
from .layers import Array, Weights
from .spectra import HOP, WINDOW, stft

# Single bins resolve the harmonics from 62 Hz to 1 kHz. Wider bands follow, up to 7.6 kHz.
WIDTHS = np.array([1] * 32 + [3] * 8 + [5] * 8 + [7] * 8 + [11] * 8)
FIRST_BIN, BANDS = 2, len(WIDTHS)
# Two frames make one input, with each frame's change of level.
INPUTS = 2 * (BANDS + 1)
# A band counts down to this share of its frame's mean power.
FLOOR = 1e-4
FEATURES = {"sampleRate": RATE, "window": len(WINDOW), "hop": HOP, "bands": BANDS}
SIZE = 64
LAYERS: list[dict[str, object]] = [
    {"type": "dense", "units": 96, "name": "0"},
    *({"type": "dense", "units": 96, "frames": 3, "name": str(at + 1), "skip": str(at)} for at in range(3)),
    {"type": "dense", "units": 192},
    {"type": "dense", "units": SIZE + 1},
]


def describe() -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "voice",
        "features": FEATURES | {"size": SIZE},
        "layers": LAYERS,
        "madeBy": ["scripts.training.train_voice"],
        "trainedOn": ["speech/train", "speakers/train", "fullband/train", "noise/train", "more-noise/train"],
    }


def initial_weights(rng: np.random.Generator, layers: list[dict[str, object]]) -> Weights:
    weights, inputs = {}, INPUTS
    for index, layer in enumerate(layers, 1):
        rows, inputs = inputs * int(str(layer.get("frames", 1))), int(str(layer["units"]))
        weights[f"layer{index}_weights"] = rng.normal(0, (0.5 if "skip" in layer else 1.2) * rows**-0.5, (rows, inputs))
        weights[f"layer{index}_bias"] = np.zeros((1, inputs))
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def band_powers(samples: np.ndarray) -> np.ndarray:
    """The mean power in each band: frames x bands."""
    power = np.abs(stft(samples)[:, FIRST_BIN : FIRST_BIN + WIDTHS.sum()]) ** 2
    return (np.add.reduceat(power, np.cumsum(WIDTHS) - WIDTHS, 1) / WIDTHS).astype(np.float32)


def features(powers: Array) -> Array:
    """From clips x an even number of frames x bands. They do not depend on the level."""
    logs = jnp.log(powers + FLOOR * powers.mean(2, keepdims=True) + 1e-20)
    levels = logs.mean(2, keepdims=True)
    changes = jnp.clip(jnp.diff(levels, axis=1, prepend=levels[:, :1]), -4, 4)
    return jnp.concatenate([(logs - levels) / 2, changes], 2).reshape(len(powers), -1, INPUTS)


def outputs(layers: list[dict[str, object]], weights: Weights, powers: Array) -> Array:
    """Clips x pairs of frames x the last layer's units."""
    hidden = features(powers)
    for index, layer in enumerate(layers, 1):
        frames, count = int(str(layer.get("frames", 1))), hidden.shape[1]
        padded = jnp.pad(hidden, ((0, 0), (frames - 1, 0), (0, 0)))
        patches = jnp.concatenate([padded[:, at : at + count] for at in range(frames)], 2)
        output = patches @ weights[f"layer{index}_weights"] + weights[f"layer{index}_bias"]
        output = output if index == len(layers) else jax.nn.relu(output)
        hidden = output + hidden if "skip" in layer else output
    return hidden


def embed(weights: Weights, powers: Array) -> Array:
    """Clips x `SIZE`, each of unit length."""
    hidden = outputs(LAYERS, weights, powers)
    total = (hidden[..., :SIZE] * jax.nn.sigmoid(hidden[..., SIZE:])).sum(1)
    return total / jnp.sqrt((total**2).sum(1, keepdims=True) + 1e-9)
