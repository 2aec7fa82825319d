"""Train the array's post-filter behind the shipped denoiser. Needs what train_listener.py needs, and 10 GB in SCENES.

python -m scripts.training.train_post_filter DATA SCENES models/post-filter.npz
"""

from pathlib import Path

import jax.numpy as jnp
import numpy as np

from . import model_file
from .array_scenes import scene
from .array_training import Recipe, main
from .listener import Array, Weights
from .listener_scenes import Material
from .post_filter import BINS, CUES, describe, heard, initial_weights, mixes
from .scenes import Rng
from .train_gains import COMPRESSED_WEIGHT, COMPRESSION, GOOD_ENOUGH

DENOISER = model_file.load(Path(__file__).resolve().parents[2] / "models/gains.npz")


def example(rng: Rng, material: Material) -> np.ndarray:
    """The cues; then the real and the imaginary parts of what is mixed, and of the speech at the first microphone."""
    snr = rng.uniform(-5, 10) if rng.random() < 0.8 else rng.uniform(10, 50)
    made = scene(rng, material, rng.choice([1, 2], p=[0.9, 0.1]), snr, rng.uniform(20, 60))
    cues, parts = heard(DENOISER, made.mixture)
    spectra = np.concatenate([parts, sum(whole[:1, :, :BINS] for whole in made.whole)]) / np.abs(parts[0]).std()
    return np.concatenate([cues, spectra.real, spectra.imag]).clip(-1e4, 1e4)


def clip_loss(weights: Weights, clip: Array) -> Array:
    mix, spectra = mixes(weights, clip[:CUES]).transpose(2, 0, 1), clip[CUES:].reshape(2, 4, *clip.shape[1:])
    ours, clean = (mix * spectra[:, :3]).sum(1), spectra[:, 3]
    error = 10 * jnp.log10(((ours - clean) ** 2).sum() / (clean**2).sum() + GOOD_ENOUGH)
    ours, clean = (jnp.exp(COMPRESSION / 2 * jnp.log((x**2).sum(0) + 1e-5)) for x in (ours, clean))
    return error + COMPRESSED_WEIGHT * 10 * jnp.log10(((ours - clean) ** 2).sum() / (clean**2).sum() + 10 * GOOD_ENOUGH)


if __name__ == "__main__":
    main(__doc__, Recipe(example, initial_weights, clip_loss, describe(), parts=10, steps=2000, batch=6))
