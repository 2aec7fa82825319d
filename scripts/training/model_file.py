"""A network as the product stores it: an .npz of weights, and `metadata` as JSON. `crates/network` reads it."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np

from .layers import Weights


def save(path: Path, weights: Weights, description: dict[str, object]) -> None:
    arrays = {name: np.asarray(value, np.float32) for name, value in weights.items()}
    np.savez(path, allow_pickle=False, metadata=json.dumps({"formatVersion": 1, "kind": "network"} | description), **arrays)


def load(path: Path) -> Weights:
    return {name: jnp.asarray(value) for name, value in np.load(path).items() if name != "metadata"}
