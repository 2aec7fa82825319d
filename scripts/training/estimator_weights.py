"""The response estimator's weights: as they are trained, and as the product stores them."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

from .bodies import RATE
from .estimator import BANDS, FINE_BINS, HEADS, KERNELS, KNOTS, ONSET_HEADS
from .layers import Array, Weights
from .spectra import BINS, HOP, WINDOW

# The widths of the layers over time, of the attention, and of the layers over frequency.
SIZES = {"exact": (64, 20, 40), "room": (80, 24, 48)}
QUEFRENCIES = np.linspace(0, np.pi, 129)
COSINES = np.cos(np.arange(BINS)[:, None] * QUEFRENCIES).astype(np.float32)
# The first log standard deviations of a calibration's error: for each of its kernels and for a stretched frequency
# axis, if the device is as it was calibrated, and if it has changed.
ERRORS = {"exact": [-4.5, -4.5, -4.5, -3, -1.8, -2, -2, -0.7], "room": [-2.2, -1.2, -3, -1.2, -1.4, -1, -2, 0]}


def describe(weights: Weights, calibrations: str) -> dict[str, object]:
    """The model file's metadata."""
    layers = {"context": "frame0", "attention": "shared", "width": "bin0", "mismatch": "mismatch0"}
    return {
        "task": "responseEstimator",
        "features": {"sampleRate": RATE, "window": len(WINDOW), "hop": HOP, "bins": BINS, "bands": BANDS, "knots": KNOTS}
        | {"fineBins": FINE_BINS, "heads": HEADS, "onsetHeads": ONSET_HEADS, "kernels": KERNELS},
        "sizes": {size: weights[layer].shape[1] for size, layer in layers.items()},
        "madeBy": [f"scripts.training.{script} {calibrations}" for script in ("train_estimator", "train_mismatch")],
        "trainedOn": [f"{name}/train" for name in ("speech", "more-speech", "fullband", "speakers", "noise", "more-noise")]
        + ["rooms"],
    }


def initial_weights(rng: np.random.Generator, calibrations: str) -> Weights:
    weights, (context, attention, width) = {}, SIZES[calibrations]
    layers = {
        "frame0": (2 * BANDS + FINE_BINS + KNOTS + 1, context, 1), "frame1": (3 * context, context, 0.5),
        "frame2": (3 * context, context, 0.5), "frame3": (3 * context, context, 0.5),
        "activity": (context, 3, 0.1), "hint": (context, 2 * KNOTS, 0.3), "shared": (context, attention, 0.3),
        "attention": (16, attention, 1), "heads": (attention, HEADS, 0.1),
        "bin0": (3 * (2 * HEADS + 2), width, 1), "bin1": (3 * width, width, 0.5), "bin2": (3 * width, width, 0.5),
        "summary": (width, width, 0.3), "clip": (2 * context, width, 0.1), "bin3": (3 * width, width, 0.5),
        "out": (width, 4 + KERNELS + HEADS, 0.02), "overall": (width, 2, 0.05),
    }  # fmt: skip
    for name, (inputs, outputs, gain) in layers.items():
        weights[name] = rng.normal(0, gain * np.sqrt(2 / inputs), (inputs, outputs))
        weights[name + "_bias"] = np.zeros(outputs)
    del weights["heads_bias"], weights["attention_bias"]
    weights["loudness"] = np.array([-0.6, -0.3, 0.2, -0.3, -0.7, -0.8, -1.6])
    weights["steepness"] = np.array([2.0, 1.0, 0.0, 1.0, 0.5, -1.0, 0.0])
    weights["knot"] = np.zeros((KNOTS, attention))
    weights["position"] = np.zeros((9, width))
    weights["speech"] = np.linspace(2, -2, 33)
    weights["factors"] = rng.normal(0, 0.05, (33, 8))
    lengths = np.array([[1], [2.5], [7], [20], [3], [12], [1]])
    weights["kernels"] = -0.5 * np.minimum((np.linspace(0, np.pi, 33) * lengths) ** 2, 20)
    weights["errors"] = np.full((9, 8), ERRORS[calibrations])
    # Only the loss reads these: the log weight of a span, and the log prior odds of one talker against two.
    weights["sets"] = np.array([-0.5, 0.0])
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def stretch(values: Array, size: int) -> Array:
    """Linear interpolation along the first axis: few free values keep the curve smooth."""
    knots = np.linspace(0, size - 1, len(values))
    blend = np.stack([np.interp(np.arange(size), knots, row) for row in np.eye(len(values))], 1)
    return jnp.asarray(blend, jnp.float32) @ values


def expanded(weights: Weights) -> Weights:
    """The weights as the product stores them."""
    spectra = jax.nn.softmax(stretch(weights["kernels"].T, len(QUEFRENCIES)), 0)
    curves = {name: stretch(weights[name], BINS) for name in ("position", "speech", "factors")}
    # The last head hears the whole clip, so it must keep to the quiet frames. Left free, it learns to hear the
    # loudest talker, who then leaks into the spans of the others.
    quiet = {
        "heads": weights["heads"].at[:, -1].set(0),
        "loudness": weights["loudness"].at[-1].set(-1.6),
        "steepness": weights["steepness"].at[-1].set(0),
    }
    covariances = {"errors": jnp.exp(stretch(weights["errors"], BINS)).T, "kernels": spectra.T @ COSINES.T}
    return weights | curves | quiet | covariances


def trainable(stored: Weights, calibrations: str) -> Weights:
    """The weights that expand to the stored ones."""
    weights = initial_weights(np.random.default_rng(0), calibrations)
    stored = {name: value for name, value in stored.items() if name in weights}
    curves = {name: weights[name] for name in ("position", "speech", "factors", "kernels", "errors")}
    optimizer = optax.adam(optax.cosine_decay_schedule(0.1, 4000))

    def misfit(curves: Weights) -> Array:
        found = expanded(stored | curves)
        return sum((((found[name] - stored[name]) ** 2).sum() for name in curves), jnp.zeros(()))

    def step(_: int, known: tuple[Weights, optax.OptState]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(misfit)(known[0]), known[1])
        return optax.apply_updates(known[0], updates), state

    return stored | jax.lax.fori_loop(0, 4000, step, (curves, optimizer.init(curves)))[0]
