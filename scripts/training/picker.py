"""The direct-path mask: for each time-frequency bin of an array, the probability that a talker's direct sound dominates.

It sees how levels change, and how alike the channels are in neighbouring bins, but no geometry. So one set of weights
serves every array. `crates/speech/src/direct_path` runs the same network.
"""

import jax
import jax.numpy as jnp
import numpy as np

from .bodies import RATE
from .layers import Array, Weights, convolve, dense, shifted
from .spectra import HOP, WINDOW

WIDTHS = np.array([2] * 8 + [4] * 8 + [8] * 6 + [16] * 10)
BANDS, BINS, FINE_BINS, CONTEXT, HINTS, BIN_UNITS = len(WIDTHS), WIDTHS.sum(), 32, 64, 2, 8
BIN_INPUTS = 10 + HINTS
SPREAD = np.repeat(np.eye(BANDS, dtype=np.float32), WIDTHS, 1)
STEPS = (1, 3, 8)
# Of the mean power, and of the distance between two time-frequency bins.
FLOOR, CLOSEST = 1e-7, 0.003


def describe() -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "picker",
        "features": {"sampleRate": RATE, "window": len(WINDOW), "hop": HOP, "bins": int(BINS), "bands": BANDS}
        | {"fineBins": FINE_BINS, "hints": HINTS, "cell": BIN_UNITS},
        "sizes": {"context": CONTEXT},
        "madeBy": ["scripts.training.train_picker"],
        "trainedOn": ["speech/train", "more-speech/train", "fullband/train", "noise/train", "more-noise/train"],
    }


def initial_weights(rng: np.random.Generator) -> Weights:
    layers = {"frame": (2 * BANDS + FINE_BINS, CONTEXT, 1), "hints": (CONTEXT, HINTS * BANDS, 0.3)}
    layers |= {f"context{index}": (3 * CONTEXT, CONTEXT, 0.5) for index in range(len(STEPS))}
    layers |= {"clip": (CONTEXT, CONTEXT, 0.2), "cell": (BIN_INPUTS, BIN_UNITS, 1), "chance": (BIN_UNITS, 1, 1)}
    weights = {name: rng.normal(0, gain * rows**-0.5, (rows, columns)) for name, (rows, columns, gain) in layers.items()}
    weights |= {name + "_bias": np.zeros(shape[1]) for name, shape in layers.items()}
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def features(spectra: np.ndarray) -> np.ndarray:
    """From channels x frames x bins: the log of each bin's power, and of its distance from the bins above and before."""
    power = (spectra.real**2 + spectra.imag**2).sum(0)
    power += FLOOR * power[:, :BINS].mean()

    def distance(other: tuple[slice | np.ndarray, ...]) -> np.ndarray:
        shared = (spectra[..., :BINS] * spectra[:, *other].conj()).sum(0)
        return 1 + CLOSEST - (shared.real**2 + shared.imag**2) / (power[:, :BINS] * power[other])

    before = np.r_[1, np.arange(len(power) - 1)]
    return np.log([power[:, :BINS], distance((slice(None), slice(1, None))), distance((before, slice(BINS)))])


def logits(weights: Weights, inputs: Array) -> Array:
    """Frames x bins, from `features`."""
    level, above, before = (feature - feature.mean(0) for feature in inputs)
    bands = jnp.log(jnp.exp(level) @ SPREAD.T)
    frames = jnp.concatenate(
        [(bands - bands.mean(0)) / 2, (above + before) @ SPREAD.T / WIDTHS, level[:, 2 : 2 + FINE_BINS] / 2], 1
    )
    hidden = jax.nn.relu(dense(weights, "frame", frames))
    for index, step in enumerate(STEPS):
        hidden += jax.nn.relu(convolve(weights, f"context{index}", hidden, step))
        if index == 0:
            hidden += dense(weights, "clip", hidden.mean(0))
    hints = dense(weights, "hints", hidden).reshape(-1, HINTS, BANDS) @ SPREAD
    levels = [shifted(level, by) for by in (0, -1, -2, 1)] + [shifted(level, -by, 1) + shifted(level, by, 1) for by in (1, 2)]
    across = above + shifted(above, -1, 1)
    bins = [*(x / 2 for x in levels), across / 2, shifted(across, -1) / 2, before, shifted(before, 1), hints[:, 0], hints[:, 1]]
    return dense(weights, "chance", jax.nn.relu(dense(weights, "cell", jnp.stack(bins, 2))))[..., 0] + hints[:, 0]
