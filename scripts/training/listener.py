"""The listener: from a recording to an estimate of the device's log response, and that estimate's covariance.

It only sees how each band changes over time, never the spectrum's shape, so a filter on its input moves its
estimate by exactly that filter. That is why one set of weights serves every device.
`crates/localize/src/listener` runs the same network.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from spectra import BINS, ECHO_SHARES

Array = jax.Array
Weights = dict[str, Array]
BANDS, KNOTS, HEADS, CONTEXT, CELL, WIDTH, KERNELS = 32, 17, 5, 48, 16, 32, 4
TAIL_DEGREES = 40.0
BELOW = np.clip(2 * np.arange(KNOTS) - 1, 0, BANDS - 1)
ABOVE = np.clip(2 * np.arange(KNOTS), 0, BANDS - 1)
RAMP = (np.arange(8, dtype=np.float32) + 0.5) / 8
LAGS = np.abs(np.arange(BINS)[:, None] - np.arange(BINS))
QUEFRENCIES = np.linspace(0, np.pi, 129)
COSINES = np.cos(np.arange(BINS)[:, None] * QUEFRENCIES).astype(np.float32)


def initial_weights(rng: np.random.Generator) -> Weights:
    weights = {}
    layers = {
        "frame0": (2 * BANDS, CONTEXT, 1), "frame1": (3 * CONTEXT, CONTEXT, 0.5), "frame2": (3 * CONTEXT, CONTEXT, 0.5),
        "talking": (CONTEXT, 1, 0.1), "hint": (CONTEXT, 2 * KNOTS, 0.3), "shared": (CONTEXT, CELL, 0.3),
        "cell": (12, CELL, 1), "heads": (CELL, HEADS, 0.1),
        "bin0": (3 * 12, WIDTH, 1), "bin1": (3 * WIDTH, WIDTH, 0.5), "bin2": (3 * WIDTH, WIDTH, 0.5),
        "summary": (WIDTH, WIDTH, 0.3), "bin3": (3 * WIDTH, WIDTH, 0.5),
        "out": (WIDTH, 2 + KERNELS + HEADS, 0.02), "echo": (WIDTH, len(ECHO_SHARES), 0.05),
    }  # fmt: skip
    for name, (inputs, outputs, gain) in layers.items():
        weights[name] = rng.normal(0, gain * np.sqrt(2 / inputs), (inputs, outputs))
        weights[name + "_bias"] = np.zeros(outputs)
    weights["loudness"] = np.array([0.4, -0.2, -0.6, 0.0, -1.6])
    weights["knot"] = np.zeros((KNOTS, CELL))
    weights["position"] = np.zeros((9, WIDTH))
    weights["speech"] = np.linspace(2, -2, 33)
    weights["factors"] = rng.normal(0, 0.05, (17, 8))
    weights["kernels"] = -0.5 * np.minimum((np.linspace(0, np.pi, 33) * np.array([[1], [2.5], [7], [20]])) ** 2, 20)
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
    quiet = {"heads": weights["heads"].at[:, -1].set(0), "loudness": weights["loudness"].at[-1].set(-1.6)}
    return weights | curves | quiet | {"kernels": (COSINES @ spectra).T}


def dense(weights: Weights, name: str, x: Array) -> Array:
    return x @ weights[name] + weights[name + "_bias"]


def shifted(x: Array, by: int) -> Array:
    """Row i becomes row i + by, and the edges repeat."""
    edges = [jnp.repeat(x[:1], max(-by, 0), 0), x[max(by, 0) : len(x) + min(by, 0)], jnp.repeat(x[-1:], max(by, 0), 0)]
    return jnp.concatenate(edges)


def convolve(weights: Weights, name: str, x: Array, step: int) -> Array:
    return dense(weights, name, jnp.concatenate([shifted(x, -step), x, shifted(x, step)], -1))


def attend(weights: Weights, power: Array, usable: Array) -> tuple[Array, Array, Array]:
    """Each head's logit for each frame and knot, the knots' log levels, and each frame's logit of speech."""
    level = jnp.log(power.reshape(-1, BANDS, 4).mean(2))
    level = (level - level.mean(0)) * usable.reshape(BANDS, 4).min(1)
    floor = -jnp.log(jnp.exp(-level).mean(0))
    peak = jnp.log(jnp.exp(level).mean(0))
    x = level / 3
    context = jax.nn.relu(dense(weights, "frame0", jnp.concatenate([x, (level - floor) / 3], 1)))
    context += jax.nn.relu(convolve(weights, "frame1", context, 1))
    context += jax.nn.relu(convolve(weights, "frame2", context, 3))
    knot = (x[:, BELOW] + x[:, ABOVE]) / 2
    hints = dense(weights, "hint", context).reshape(-1, KNOTS, 2)
    steady = [jnp.broadcast_to((v[BELOW] + v[ABOVE]) / 6, knot.shape) for v in (floor, peak)]
    sides = (shifted(knot.T, -1).T + shifted(knot.T, 1).T) / 2
    cells = [x[:, BELOW], x[:, ABOVE], *(shifted(knot, by) for by in (-4, -2, -1, 1, 2)), sides, *steady]
    cells = jnp.concatenate([jnp.stack(cells, 2), hints], 2)
    hidden = jax.nn.relu(dense(weights, "cell", cells) + weights["knot"] + dense(weights, "shared", context)[:, None])
    logits = dense(weights, "heads", hidden) + 3 * knot[:, :, None] * weights["loudness"]
    return logits, 3 * knot, dense(weights, "talking", context)[:, 0]


def pool(logits: Array, level: Array, power: Array) -> tuple[Array, Array]:
    """Each head's log mean spectrum, and the log of how few frames carry it."""
    shares = jax.nn.softmax(logits, 0)
    blocks = power.reshape(len(power), KNOTS - 1, 8)
    low, high = (jnp.einsum("tkh,tkf->kfh", part, blocks) for part in (shares[:, :-1], shares[:, 1:]))
    means = jnp.log(low * (1 - RAMP[:, None]) + high * RAMP[:, None]).reshape(BINS, -1)
    carried = shares * jnp.exp(level)[:, :, None]
    fewness = jnp.log(((carried / carried.sum(0)) ** 2).sum(0))
    fewness = fewness[:-1, None] * (1 - RAMP[:, None]) + fewness[1:, None] * RAMP[:, None]
    return means, fewness.reshape(BINS, -1)


def estimate(weights: Weights, means: Array, fewness: Array, length: Array, usable: Array) -> tuple[Array, Array, Array]:
    """The log response, its covariance, and the log prior of each share of echo."""
    centre = means[:, :-1].mean(1)
    contrast = (means - centre[:, None]) * usable[:, None]
    x = jnp.concatenate(
        [contrast / 2, (fewness / 2 + 1) * usable[:, None], usable[:, None], jnp.full((BINS, 1), jnp.log(length) / 2 - 2)], 1
    )
    hidden = jax.nn.relu(convolve(weights, "bin0", x, 1) + weights["position"])
    hidden += jax.nn.relu(convolve(weights, "bin1", hidden, 1))
    hidden += jax.nn.relu(convolve(weights, "bin2", hidden, 3) + dense(weights, "summary", hidden.mean(0)))
    hidden += jax.nn.relu(convolve(weights, "bin3", hidden, 8))
    out = dense(weights, "out", hidden)
    response = centre - weights["speech"] + out[:, 0] + (out[:, 2 + KERNELS :] * contrast).sum(1)
    spreads = jnp.exp(jnp.clip(out[:, 1 : 2 + KERNELS] + np.array([-1.4, -1, -0.7, -0.3, 0.3], np.float32), -3, 2.5))
    covariance = weights["factors"] @ weights["factors"].T
    for index in range(KERNELS):
        covariance += jnp.outer(spreads[:, index + 1], spreads[:, index + 1]) * toeplitz(weights["kernels"][index])
    covariance = (covariance + 25) * jnp.outer(usable, usable) + jnp.diag(jnp.where(usable > 0, spreads[:, 0] ** 2, 1))
    return response, covariance, jax.nn.log_softmax(dense(weights, "echo", hidden.mean(0)))


def toeplitz(column: Array) -> Array:
    return column[LAGS]


def log_likelihoods(response: Array, covariance: Array, echo: Array, responses: Array, usable: Array) -> Array:
    """Of each direction, up to a constant: a multivariate Student's t, summed over the shares of echo."""
    templates = jnp.log(responses[:, None] + ECHO_SHARES[:, None] * responses.mean(0))
    residuals = (response - templates).reshape(-1, BINS) * usable
    residuals = (residuals - residuals.sum(1, keepdims=True) / usable.sum()) * usable
    # r'S⁻¹r is the maximum of 2r'a - a'Sa, so its gradient needs no derivative of the Cholesky factor.
    fixed_covariance, fixed_residuals = jax.lax.stop_gradient((covariance, residuals))
    solved = cho_solve((jnp.linalg.cholesky(fixed_covariance), True), fixed_residuals.T).T
    distances = (solved * (2 * residuals - solved @ covariance)).sum(1).reshape(len(responses), -1)
    return jax.nn.logsumexp(echo - 0.5 * (TAIL_DEGREES + usable.sum()) * jnp.log1p(distances / TAIL_DEGREES), 1)


def listen(weights: Weights, power: Array, attention: tuple[Array, Array], span: Array, responses: Array, usable: Array) -> Array:
    """Log-likelihoods from the frames where `span` is true. The last head hears the whole clip's background."""
    logits, level = attention
    heard = span[:, None, None] | (np.arange(HEADS) == HEADS - 1)
    means, fewness = pool(jnp.where(heard, logits, -1e4), level, power)
    return log_likelihoods(*estimate(weights, means, fewness, span.sum(), usable), responses, usable)
