"""Train the direct-path mask on made-up arrays. Needs what train_estimator.py needs, and 4 GB in SCENES.

python -m scripts.training.train_picker DATA SCENES models/picker.npz
"""

import numpy as np
import optax
from scipy.special import expit

from .array_scenes import scene
from .array_training import Recipe, main
from .layers import Array, Weights
from .material import Material
from .picker import BINS, describe, features, initial_weights, logits
from .scenes import Rng

FRAMES = 128
# The direct sound dominates where it is this many decibels over all else, give or take the second figure.
LEADING_DB, SOFTNESS_DB = 6, 2


def example(rng: Rng, material: Material) -> np.ndarray:
    """The three `features`, and then the target: how surely a talker's direct sound dominates each time-frequency bin."""
    talkers, start = rng.choice([0, 1, 2], p=[0.12, 0.63, 0.25]), rng.integers(60)
    snr = rng.uniform(-6, 12) if rng.random() < 0.6 or not talkers else rng.uniform(12, 45)
    made, leads = scene(rng, material, talkers, snr, rng.uniform(15, 60)), np.zeros((FRAMES, BINS))
    mixture = made.mixture[:, start : start + FRAMES]
    for direct in (whole[:, start : start + FRAMES] for whole in made.direct):
        wanted, rest = ((np.abs(part[..., :BINS]) ** 2).sum(0) + 1e-2 for part in (direct, mixture - direct))
        leads = np.maximum(leads, expit((10 * np.log10(wanted / rest) - LEADING_DB) / SOFTNESS_DB))
    return np.concatenate([features(mixture), leads[None]])


def clip_loss(weights: Weights, clip: Array) -> Array:
    # Scenes with few such bins are the hard ones, and would count for little in a plain mean.
    return optax.sigmoid_binary_cross_entropy(logits(weights, clip[:3]), clip[3]).mean() / (clip[3].mean() + 0.01) ** 0.5


if __name__ == "__main__":
    main(__doc__, Recipe(example, initial_weights, clip_loss, describe(), parts=28, steps=20000, batch=12))
