"""The listener: from a recording to an estimate of the device's log response, and that estimate's covariance.

It only sees how each band changes over time, never the spectrum's shape, so a filter on its input moves its
estimate by exactly that filter. That is why one set of weights serves every device.
`crates/speech/src/estimator` runs the same network.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular

from .bodies import RATE
from .spectra import BINS, BLUR, ECHO_SHARES, HOP, WINDOW

Array = jax.Array
Weights = dict[str, Array]
BANDS, KNOTS, CONTEXT, CELL, WIDTH, KERNELS = 32, 17, 64, 20, 40, 4
# The first heads pool the onset spectra, and the last one the background of the whole clip.
HEADS, ONSET_HEADS = 7, 2
# The lowest bins are heard one by one, since harmonics tell a voice from a clatter.
FINE_BINS = 32
TAIL_DEGREES = 40.0
# The width of the judge.
JUDGE = 24
BELOW = np.clip(2 * np.arange(KNOTS) - 1, 0, BANDS - 1)
ABOVE = np.clip(2 * np.arange(KNOTS), 0, BANDS - 1)
# Knots x bins.
BLEND = np.maximum(1 - np.abs((np.arange(BINS) + 0.5) / 8 - np.arange(KNOTS)[:, None]), 0).astype(np.float32)
LAGS = np.abs(np.arange(BINS)[:, None] - np.arange(BINS))
QUEFRENCIES = np.linspace(0, np.pi, 129)
COSINES = np.cos(np.arange(BINS)[:, None] * QUEFRENCIES).astype(np.float32)


class Sound(NamedTuple):
    """Frames x bins, and for `rises` frames x bands. See `spectra.py`."""

    power: Array
    onset_power: Array
    rises: Array


class Attention(NamedTuple):
    # Heads x knots x frames, knots x frames, and frames.
    logits: Array
    level: Array
    talking: Array


class Estimate(NamedTuple):
    response: Array
    covariance: Array
    # The log prior of each share of echo.
    echo: Array


def describe(calibrations: str) -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "listener",
        "features": {"sampleRate": RATE, "window": len(WINDOW), "hop": HOP, "bins": BINS, "bands": BANDS, "knots": KNOTS}
        | {"fineBins": FINE_BINS, "heads": HEADS, "onsetHeads": ONSET_HEADS, "kernels": KERNELS},
        "sizes": {"context": CONTEXT, "cell": CELL, "width": WIDTH, "judge": JUDGE},
        "madeBy": [f"scripts.training.{script} {calibrations}" for script in ("train_listener", "train_judge")],
        "trainedOn": ["speech/train", "more-speech/train", "fullband/train", "noise/train", "more-noise/train", "rooms"],
    }


def initial_weights(rng: np.random.Generator) -> Weights:
    weights = {}
    layers = {
        "frame0": (2 * BANDS + FINE_BINS + KNOTS, CONTEXT, 1), "frame1": (3 * CONTEXT, CONTEXT, 0.5),
        "frame2": (3 * CONTEXT, CONTEXT, 0.5), "frame3": (3 * CONTEXT, CONTEXT, 0.5),
        "talking": (CONTEXT, 1, 0.1), "hint": (CONTEXT, 2 * KNOTS, 0.3), "shared": (CONTEXT, CELL, 0.3),
        "cell": (16, CELL, 1), "heads": (CELL, HEADS, 0.1),
        "bin0": (3 * (2 * HEADS + 2), WIDTH, 1), "bin1": (3 * WIDTH, WIDTH, 0.5), "bin2": (3 * WIDTH, WIDTH, 0.5),
        "summary": (WIDTH, WIDTH, 0.3), "clip": (CONTEXT, WIDTH, 0.1), "bin3": (3 * WIDTH, WIDTH, 0.5),
        "out": (WIDTH, 2 + KERNELS + HEADS, 0.02), "echo": (WIDTH, len(ECHO_SHARES), 0.05),
    }  # fmt: skip
    for name, (inputs, outputs, gain) in layers.items():
        weights[name] = rng.normal(0, gain * np.sqrt(2 / inputs), (inputs, outputs))
        weights[name + "_bias"] = np.zeros(outputs)
    del weights["heads_bias"], weights["cell_bias"]
    weights["loudness"] = np.array([-0.6, -0.3, 0.2, -0.3, -0.7, -0.8, -1.6])
    weights["steepness"] = np.array([2.0, 1.0, 0.0, 1.0, 0.5, -1.0, 0.0])
    weights["knot"] = np.zeros((KNOTS, CELL))
    weights["position"] = np.zeros((9, WIDTH))
    weights["speech"] = np.linspace(2, -2, 33)
    weights["factors"] = rng.normal(0, 0.05, (33, 8))
    weights["kernels"] = -0.5 * np.minimum((np.linspace(0, np.pi, 33) * np.array([[1], [2.5], [7], [20], [3], [12]])) ** 2, 20)
    weights["doubt_spreads"] = np.full((9, 2), [-2.2, -1.2])
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def stretch(values: Array, size: int) -> Array:
    """Linear interpolation along the first axis: few free values keep the curve smooth."""
    knots = np.linspace(0, size - 1, len(values))
    return np.stack([np.interp(np.arange(size), knots, row) for row in np.eye(len(values))], 1).astype(np.float32) @ values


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
    doubt = {"doubt_spreads": jnp.exp(stretch(weights["doubt_spreads"], BINS)).T}
    return weights | curves | quiet | doubt | {"kernels": (COSINES @ spectra).T}


def dense(weights: Weights, name: str, x: Array) -> Array:
    return x @ weights[name] + weights[name + "_bias"]


def shifted(x: Array, by: int, axis: int = 0) -> Array:
    """Row i becomes row i + by, and the edges repeat."""
    size, part = x.shape[axis], partial(jax.lax.slice_in_dim, x, axis=axis)
    before, after = jnp.repeat(part(0, 1), max(-by, 0), axis), jnp.repeat(part(size - 1, size), max(by, 0), axis)
    return jnp.concatenate([before, part(max(by, 0), size + min(by, 0)), after], axis)


def convolve(weights: Weights, name: str, x: Array, step: int) -> Array:
    return dense(weights, name, jnp.concatenate([shifted(x, -step), x, shifted(x, step)], -1))


def at_knots(bands: Array) -> Array:
    return (bands[..., BELOW] + bands[..., ABOVE]) / 2


def attend(weights: Weights, sound: Sound, usable: Array) -> tuple[Attention, Array]:
    """Also what the last stage is told of the whole clip: its room and noise."""
    heard = usable.reshape(BANDS, 4).min(1)
    level = jnp.log(sound.power.reshape(-1, BANDS, 4).mean(2))
    level = (level - level.mean(0)) * heard
    floor = -jnp.log(jnp.exp(-level).mean(0))
    peak = jnp.log(jnp.exp(level).mean(0))
    x, rise = level / 3, at_knots(sound.rises * heard)
    fine = jnp.log(sound.power[:, :FINE_BINS])
    fine = ((fine - fine.mean(0)) - jnp.repeat(level[:, : FINE_BINS // 4], 4, 1)) * jnp.repeat(heard[: FINE_BINS // 4], 4)
    context = jax.nn.relu(dense(weights, "frame0", jnp.concatenate([x, (level - floor) / 3, fine / 2, rise / 2], 1)))
    for name, step in (("frame1", 1), ("frame2", 3), ("frame3", 9)):
        context += jax.nn.relu(convolve(weights, name, context, step))
    # From here on frames are the last axis, which is far quicker to train.
    knot, rise = at_knots(x).T, rise.T
    steady = [jnp.broadcast_to(at_knots(v)[:, None] / 3, knot.shape) for v in (floor, peak)]
    sides = (shifted(knot, -1) + shifted(knot, 1)) / 2
    cells = [x.T[BELOW], x.T[ABOVE], *(shifted(knot, by, 1) for by in (-6, -3, -2, -1, 1, 2)), sides, *steady]
    cells = jnp.stack([*cells, *(shifted(rise, by, 1) / 2 for by in (-1, 0, 1))])
    cells = jnp.concatenate([cells, dense(weights, "hint", context).T.reshape(2, KNOTS, -1)]).reshape(16, -1)
    shared = weights["knot"].T[:, :, None] + dense(weights, "shared", context).T[:, None]
    hidden = jax.nn.relu(weights["cell"].T @ cells + shared.reshape(CELL, -1))
    logits = (weights["heads"].T @ hidden).reshape(HEADS, KNOTS, -1)
    logits += 3 * knot * weights["loudness"][:, None, None] + rise * weights["steepness"][:, None, None]
    clip = dense(weights, "clip", context.mean(0))
    return Attention(logits, 3 * knot, dense(weights, "talking", context)[:, 0]), clip


def pool(logits: Array, level: Array, power: Array) -> tuple[Array, Array]:
    """Bins x heads: each head's log mean spectrum, and the log of how few frames carry it."""
    shares = jax.nn.softmax(logits, -1)
    sums = (shares.reshape(-1, len(power)) @ power).reshape(len(shares), KNOTS, BINS)
    carried = shares * jnp.exp(level)
    return jnp.log((sums * BLEND).sum(1)).T, (jnp.log((carried**2).sum(-1) / carried.sum(-1) ** 2) @ BLEND).T


def background(attention: Attention, sound: Sound) -> tuple[Array, Array]:
    return pool(jax.lax.stop_gradient(attention.logits[-1:]), attention.level, sound.power)


def pooled_heads(attention: Attention, sound: Sound, span: Array, quiet: tuple[Array, Array]) -> tuple[Array, Array]:
    """Over the frames where `span` is true."""
    logits = jnp.where(span, attention.logits, -1e4)
    onset = pool(logits[:ONSET_HEADS], attention.level, sound.onset_power)
    whole = pool(logits[ONSET_HEADS:-1], attention.level, sound.power)
    means, fewness = (jnp.concatenate(parts, 1) for parts in zip(onset, whole, quiet))
    return means, fewness


def with_matrices(stored: Weights) -> Weights:
    """Adds the parts of the covariance that no recording changes. `doubt` is what is wrong with responses cut from a room's."""
    matrices = stored["kernels"][:, LAGS]
    doubt = scaled_kernels(matrices[KERNELS:], stored["doubt_spreads"])
    return stored | {"matrices": matrices[:KERNELS], "fixed": stored["factors"] @ stored["factors"].T, "doubt": doubt}


def scaled_kernels(matrices: Array, spreads: Array) -> Array:
    return sum((jnp.outer(spread, spread) * matrix for matrix, spread in zip(matrices, spreads)), jnp.zeros(()))


def estimate(weights: Weights, pooled: tuple[Array, Array], clip: Array, length: Array, usable: Array) -> Estimate:
    means, fewness = pooled
    centre = means[:, ONSET_HEADS:-1].mean(1)
    # Onsets are compared with a centre that is as blurred as they are, or their difference would show the spectrum's shape.
    blurred = jnp.log(jnp.exp(centre) @ BLUR)
    contrast = (means - jnp.where(np.arange(HEADS) < ONSET_HEADS, blurred[:, None], centre[:, None])) * usable[:, None]
    x = jnp.concatenate(
        [contrast / 2, (fewness / 2 + 1) * usable[:, None], usable[:, None], jnp.full((BINS, 1), jnp.log(length) / 2 - 2)], 1
    )
    hidden = jax.nn.relu(convolve(weights, "bin0", x, 1) + weights["position"] + clip)
    hidden += jax.nn.relu(convolve(weights, "bin1", hidden, 1))
    hidden += jax.nn.relu(convolve(weights, "bin2", hidden, 3) + dense(weights, "summary", hidden.mean(0)))
    hidden += jax.nn.relu(convolve(weights, "bin3", hidden, 8))
    out = dense(weights, "out", hidden)
    response = centre - weights["speech"] + out[:, 0] + (out[:, 2 + KERNELS :] * contrast).sum(1)
    spreads = jnp.exp(jnp.clip(out[:, 1 : 2 + KERNELS] + np.array([-1.4, -1, -0.7, -0.3, 0.3], np.float32), -3, 2.5))
    covariance = weights["fixed"] + scaled_kernels(weights["matrices"], spreads.T[1:])
    return Estimate(
        response, covariance + jnp.diag(spreads[:, 0] ** 2), jax.nn.log_softmax(dense(weights, "echo", hidden.mean(0)))
    )


@jax.custom_vjp
def mahalanobis(covariance: Array, residuals: Array) -> Array:
    return whitened(covariance, residuals)[0]


def whitened(covariance: Array, residuals: Array) -> tuple[Array, tuple[Array, Array]]:
    root = jnp.linalg.cholesky(covariance, symmetrize_input=False)
    white = solve_triangular(root, residuals.T, lower=True)
    return (white**2).sum(0), (root, white)


def mahalanobis_gradient(saved: tuple[Array, Array], gradient: Array) -> tuple[Array, Array]:
    """r'S⁻¹r is the maximum of 2r'a - a'Sa, so its gradient needs no derivative of the Cholesky factor."""
    solved = solve_triangular(saved[0], saved[1], lower=True, trans="T")
    return -(solved * gradient) @ solved.T, 2 * (solved * gradient).T


mahalanobis.defvjp(whitened, mahalanobis_gradient)


def distances(found: Estimate, doubt: Array, logs: Array, usable: Array) -> Array:
    """Squared, from the estimate to each row of `logs`. The overall level is as good as unknown."""
    covariance = (found.covariance + doubt + 25) * jnp.outer(usable, usable) + jnp.diag(1 - usable)
    residuals = (found.response - logs) * usable
    return mahalanobis(covariance, (residuals - residuals.sum(1, keepdims=True) / usable.sum()) * usable)


def templates(responses: Array) -> Array:
    """Each direction's log power under each share of echo."""
    return jnp.log(responses[:, None] + ECHO_SHARES[:, None] * responses.mean(0)).reshape(-1, BINS)


def density(distance: Array, usable: Array) -> Array:
    """The log of a multivariate Student's t, up to a constant."""
    return -0.5 * (TAIL_DEGREES + usable.sum()) * jnp.log1p(distance / TAIL_DEGREES)


def log_likelihoods(found: Estimate, distance: Array, usable: Array) -> Array:
    """Of each direction, from the distances to `templates`."""
    return jax.nn.logsumexp(found.echo + density(distance, usable).reshape(-1, len(ECHO_SHARES)), 1)
