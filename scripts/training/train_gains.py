"""Train the enhancer's gain network on DATA/speech/train and DATA/noise/train. Needs what train_listener.py needs.

python -m scripts.training.train_gains DATA models/gains.npz
"""

import argparse
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

from . import model_file
from .bodies import RATE, smooth_curve
from .gains import BINS, describe, gains, initial_weights
from .listener import Array, Weights
from .scenes import FRAMES, LENGTH, Corpus, Rng, ambience, crowd, excerpt, load_corpus, tones, unit
from .spectra import stft

BATCH, CLIPS, COLOURS = 24, 8000, 5000
# An error this far under the speech (-30 dB) is as good as none.
GOOD_ENOUGH = 1e-3
# The error of compressed magnitudes keeps the faint parts of speech, which intelligibility needs.
COMPRESSION, COMPRESSED_WEIGHT = 0.4, 0.5


def colouring(rng: Rng, spread_db: float, tilts: tuple[float, float]) -> np.ndarray:
    """Smooth against the logarithm of frequency, since most of the energy lies in the lowest bins."""
    octaves = np.log(np.arange(BINS) + 2.0)
    curve = np.interp(octaves, np.linspace(octaves[0], octaves[-1], 64), smooth_curve(rng, 64, spread_db, 7))
    return (curve * np.exp(-octaves * rng.uniform(*tilts))).astype(np.float32)


def make_banks(rng: Rng, corpus: Corpus) -> dict[str, np.ndarray]:
    def voice() -> np.ndarray:
        lead = rng.integers(RATE) * (rng.random() < 0.5)
        return np.pad(excerpt(rng, corpus.voices), (lead, 0))[:LENGTH]

    def noise() -> np.ndarray:
        kind = rng.random()
        return unit(tones(rng) if kind < 0.06 else crowd(rng, corpus) if kind < 0.2 else ambience(rng, corpus))

    banks = {sound.__name__: np.stack([stft(sound())[:, :BINS] for _ in range(CLIPS)]) for sound in (voice, noise)}
    colours = {"voice": (4, (-0.15, 0.25)), "noise": (7, (-0.3, 1.0))}
    return banks | {f"{name}_colour": np.stack([colouring(rng, *how) for _ in range(COLOURS)]) for name, how in colours.items()}


def draw_batch(rng: Rng, banks: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    def draw(name: str, decibels: np.ndarray) -> np.ndarray:
        spectra = banks[name][rng.integers(CLIPS, size=BATCH)] * banks[name + "_colour"][rng.integers(COLOURS, size=(BATCH, 1))]
        levels = np.sqrt(np.array([np.vdot(clip, clip).real for clip in spectra]) / (FRAMES * BINS)) + 1e-9
        return spectra * (10 ** (decibels / 20) / levels).astype(np.float32)[:, None, None]

    snr = np.where(rng.random(BATCH) < 0.12, rng.uniform(20, 70, BATCH), rng.uniform(-5, 15, BATCH))
    voice, noise = draw("voice", 0 * snr), draw("noise", -snr) + draw("noise", -snr - rng.uniform(0, 30, BATCH))
    held = np.arange(BINS) < np.where(rng.random(BATCH) < 0.1, rng.integers(100, BINS, BATCH), BINS)[:, None, None]
    return {"clean": voice * held, "noisy": (voice + noise) * held}


def clip_loss(weights: Weights, clip: dict[str, Array]) -> tuple[Array, Array]:
    heard, clean = (clip[side].real ** 2 + clip[side].imag ** 2 + 1e-12 for side in ("noisy", "clean"))
    gain = gains(weights, heard)
    error = gain**2 * heard - 2 * gain * (clip["noisy"] * clip["clean"].conj()).real + clean
    snr = -10 * jnp.log10(error.sum() / clean.sum() + GOOD_ENOUGH)
    ours, wanted = (jnp.exp(COMPRESSION / 2 * jnp.log(x + 1e-5)) for x in (gain**2 * heard, clean))
    return COMPRESSED_WEIGHT * 10 * jnp.log10(((ours - wanted) ** 2).sum() / (wanted**2).sum() + 10 * GOOD_ENOUGH) - snr, snr


def train(corpus: Corpus, steps: int, output: Path) -> None:
    rng = np.random.default_rng(0)
    banks, weights = make_banks(rng, corpus), initial_weights(rng)
    rate = optax.warmup_cosine_decay_schedule(0, 5e-3, 50, steps, 1e-4)
    optimizer = optax.chain(optax.clip_by_global_norm(3), optax.adamw(rate, weight_decay=0.05))
    state = optimizer.init(weights)

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: dict[str, Array]) -> tuple[Weights, optax.OptState, Array]:
        def mean_loss(weights: Weights) -> tuple[Array, Array]:
            return tuple(part.mean() for part in jax.vmap(partial(clip_loss, weights))(batch))

        gradient, snr = jax.grad(mean_loss, has_aux=True)(weights)
        updates, state = optimizer.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, snr

    snrs = []
    for index in range(1, steps + 1):
        weights, state, snr = step(weights, state, draw_batch(rng, banks))
        snrs.append(float(snr))
        if index % 200 == 0 or index == steps:
            print(f"step {index}: SNR {np.mean(snrs[-200:]):.2f} dB", flush=True)
            model_file.save(output, weights, describe())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=18000)
    args = parser.parse_args()
    train(load_corpus(args.data, 0), args.steps, args.output)
