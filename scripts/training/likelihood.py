"""From a response estimate to the likelihood of each direction. `crates/localize/src/search` computes the same."""

from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular

from .estimator import KERNELS, Estimate
from .layers import Array, Weights
from .spectra import BINS

# The degrees of freedom of the Student's t, and the variance of the overall level, which is as good as unknown.
TAIL_DEGREES, LEVEL_VARIANCE = 40.0, 25.0
LAGS = np.abs(np.arange(BINS)[:, None] - np.arange(BINS))
# The diffuse share under which the responses' own covariances are taken, and the stretch of their frequency axis.
TYPICAL_DIFFUSE, STRETCH = 0.1, 0.04
# 2 x bins x bins: linear interpolation along a shrunk axis, and along a stretched one.
PLACES = np.clip(np.outer([1 - STRETCH, 1 + STRETCH], np.arange(BINS) + 0.5) - 0.5, 0, BINS - 1)
STRETCHING = np.maximum(1 - np.abs(PLACES[:, None] - np.arange(BINS)[:, None]), 0).astype(np.float32)


class Errors(NamedTuple):
    """The parts of the covariance that no recording changes."""

    # For a device that is as it was calibrated, and for one that has changed.
    fixed: Array
    # That of the log responses over the directions. Reflections and other talkers add errors of this shape.
    of_directions: Array


def scaled_kernels(matrices: Iterable[Array], spreads: Array) -> Array:
    return sum((jnp.outer(spread, spread) * matrix for matrix, spread in zip(matrices, spreads)), jnp.zeros(()))


def with_matrices(stored: Weights) -> Weights:
    """Adds the parts of the covariance that neither the recording nor the device changes."""
    matrices, shared = stored["kernels"][:, LAGS], stored["factors"] @ stored["factors"].T + LEVEL_VARIANCE
    errors = [scaled_kernels(matrices[KERNELS:], spreads) for spreads in stored["errors"].reshape(2, -1, BINS)]
    return stored | {"matrices": matrices[:KERNELS], "fixed": shared + jnp.stack(errors)}


def errors_of(weights: Weights, responses: Array) -> Errors:
    logs = jnp.log(responses + TYPICAL_DIFFUSE * responses.mean(0))
    centred, changes = logs - logs.mean(0), jnp.clip(logs @ STRETCHING - logs, -2, 2).reshape(-1, BINS)
    spreads = weights["errors"].reshape(2, -1, BINS)[:, -1]
    stretching = spreads[:, :, None] * spreads[:, None] * (changes.T @ changes / len(changes))
    return Errors(weights["fixed"] + stretching, centred.T @ centred / len(logs))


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


def distances(weights: Weights, errors: Errors, found: Estimate, changed: Array | int, logs: Array, usable: Array) -> Array:
    """Squared, from the estimate to each row of `logs`."""
    covariance = errors.fixed[changed] + scaled_kernels([*weights["matrices"], errors.of_directions], found.spreads[1:])
    residuals = (found.response - logs) * usable
    residuals = (residuals - residuals.sum(1, keepdims=True) / usable.sum()) * usable
    return mahalanobis(covariance * jnp.outer(usable, usable) + jnp.diag(found.spreads[0] ** 2), residuals)


def templates(found: Estimate, responses: Array) -> Array:
    """Each direction's log power, under the reverberation and noise that the estimate holds."""
    return jnp.log((responses + found.diffuse_share * responses.mean(0)) / (1 + found.diffuse_share))


def density(found: Estimate, distance: Array, usable: Array) -> Array:
    """The log of a multivariate Student's t, up to a constant."""
    return -0.5 * found.sharpness * (TAIL_DEGREES + usable.sum()) * jnp.log1p(distance / TAIL_DEGREES)


def relative(log_likelihoods: Array) -> Array:
    """Relative to the mean direction's likelihood."""
    return jax.nn.log_softmax(log_likelihoods) + np.log(len(log_likelihoods))


def hedged(log_likelihoods: Array, clarity: Array) -> Array:
    """`relative` ones, of a span that has one direction with the log odds `clarity`, and otherwise tells nothing."""
    return jnp.logaddexp(jax.nn.log_sigmoid(clarity) + log_likelihoods, jax.nn.log_sigmoid(-clarity))
