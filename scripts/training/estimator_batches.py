"""Batches of the response estimator's scenes, each with a band, a span and a resampler of its own."""

import jax.numpy as jnp
import numpy as np

from .estimator import Sound
from .estimator_scenes import FLOOR, STEPS, Scenes
from .layers import Array
from .scenes import FRAMES, Rng
from .spectra import BINS

# Frames of a clip, and of the longest span that tracking and pairs of talkers score alone.
CLIP, SHORT = 186, 26
Batch = dict[str, Array]


def sound_of(scene: Batch) -> Sound:
    power, onset_power, rises = (scene[name].astype(jnp.float32) / STEPS + FLOOR for name in Sound._fields)
    return Sound(jnp.exp(power), jnp.exp(onset_power), (rises + 5) / 2)


def roll_offs(rng: Rng, top: np.ndarray) -> np.ndarray:
    """What resamplers take from the last bins of a band, as gains of power."""
    slope = np.maximum(1 - (top - np.arange(BINS)) / rng.uniform(3, 22, top.shape), 0).clip(max=1)
    return np.exp(-(slope ** rng.uniform(2, 4, top.shape)) * rng.exponential(1.2, top.shape) * (rng.random(top.shape) < 0.1))


def draw_batch(rng: Rng, scenes: Scenes, picked: np.ndarray, frames: int, live: float, shortened: float) -> Scenes:
    """So many `frames` of each scene. The shares `live` are heard as streams, and `shortened` have spans under SHORT."""
    count = len(picked)
    window = rng.integers(FRAMES - frames + 1, size=(count, 1)) + np.arange(frames)
    top = np.where(rng.random(count) < 0.08, rng.integers(22, BINS, count), BINS)
    top = np.where(rng.random(count) < 0.08, rng.integers(112, BINS, count), top)[:, None]
    bottom = np.where(rng.random(count) < 0.1, rng.uniform(0, 0.4, count) * rng.random(count), 0)[:, None] * top
    long = np.where(rng.random(count) < 0.94, frames, np.exp(rng.uniform(np.log(20), np.log(frames), count))).astype(int)
    short = np.where(rng.random(count) < shortened, rng.integers(9, 21, count), SHORT)
    # Either side of the calibration may have been resampled.
    resampling = roll_offs(rng, top) / roll_offs(rng, top)
    spoken = np.cumsum(scenes["active"][picked[:, None], window], 1)
    return {name: scenes[name][picked[:, None], window] for name in (*Sound._fields, "talking")} | {
        "shares": scenes["shares"][picked[:, None], window].astype(np.float32),
        # Both talkers have been heard within the last short span.
        "overlap": (spoken - np.pad(spoken, ((0, 0), (SHORT, 0), (0, 0)))[:, :frames] >= 3).all(2),
        "directions": scenes["directions"][picked],
        "changed": scenes["changed"][picked].astype(np.int32),
        "responses": (scenes["responses"][picked] * resampling[:, None]).astype(np.float32),
        "usable": ((np.arange(BINS) >= bottom) & (np.arange(BINS) < top)).astype(np.float32),
        "live": rng.random(count) < live,
        "long": np.arange(frames) >= frames - long[:, None],
        "short": np.arange(SHORT) >= SHORT - short[:, None],
    }
