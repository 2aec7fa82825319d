"""What all the networks are built from."""

import os
from functools import partial

import jax
import jax.numpy as jnp

Array = jax.Array
Weights = dict[str, Array]


def dense(weights: Weights, name: str, x: Array) -> Array:
    return x @ weights[name] + weights[name + "_bias"]


def shifted(x: Array, by: int, axis: int = 0) -> Array:
    """Row i becomes row i + by, and the edges repeat."""
    size, part = x.shape[axis], partial(jax.lax.slice_in_dim, x, axis=axis)
    before, after = jnp.repeat(part(0, 1), max(-by, 0), axis), jnp.repeat(part(size - 1, size), max(by, 0), axis)
    return jnp.concatenate([before, part(max(by, 0), size + min(by, 0)), after], axis)


def convolve_at(weights: Weights, name: str, x: Array, offsets: tuple[int, ...]) -> Array:
    return dense(weights, name, jnp.concatenate([shifted(x, by) for by in offsets], -1))


def convolve(weights: Weights, name: str, x: Array, step: int) -> Array:
    return convolve_at(weights, name, x, (-step, 0, step))


def use_one_core() -> None:
    """XLA's thread pool can deadlock on batched Cholesky factors when there are few cores."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
