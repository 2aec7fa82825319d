"""The voices and noises that training scenes are made of."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .bodies import RATE
from .spectra import HOP

FRAMES = 192
LENGTH = (FRAMES + 1) * HOP
SIZE = 1 << 16
BINS = SIZE // 2 + 1
TAIL_SECONDS = np.arange(SIZE - LENGTH, dtype=np.float32) / RATE
Rng = np.random.Generator


class Corpus(NamedTuple):
    voices: list[np.ndarray]
    noises: list[np.ndarray]


def excerpt(rng: Rng, recordings: list[np.ndarray]) -> np.ndarray:
    samples = recordings[rng.integers(len(recordings))]
    samples = np.resize(samples, LENGTH) if len(samples) < LENGTH else samples
    start = rng.integers(len(samples) - LENGTH + 1)
    return unit(samples[start : start + LENGTH])


def unit(samples: np.ndarray) -> np.ndarray:
    return (samples / (np.sqrt(np.mean(samples**2)) + 1e-9)).astype(np.float32)


def white(rng: Rng, length: int = LENGTH) -> np.ndarray:
    return rng.standard_normal(length, np.float32)


def filtered(samples: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(samples, SIZE) * spectrum.astype(np.complex64))[:LENGTH]


def stretched(curve: np.ndarray) -> np.ndarray:
    steps = np.interp(np.linspace(0, 1, 1025), np.linspace(0, 1, len(curve)), curve)
    return np.repeat(steps.astype(np.float32), SIZE // 2048)[:BINS]


def knocks(rng: Rng) -> np.ndarray:
    """Clicks and ringing impacts."""
    out = 10 ** rng.uniform(-3, -1) * white(rng, LENGTH + 4000)
    time = np.arange(4000, dtype=np.float32)
    for start in rng.integers(LENGTH, size=rng.integers(2, 25)):
        ring = sum(np.sin(time * rng.uniform(0.1, 3)) for _ in range(3)) * rng.integers(2)
        out[start : start + 4000] += rng.lognormal(0, 0.7) * (white(rng, 4000) + ring) * np.exp(-time / rng.uniform(20, 700))
    return out[:LENGTH]


def ambience(rng: Rng, corpus: Corpus) -> np.ndarray:
    kind = rng.random()
    if kind < 0.15:
        return knocks(rng)
    if kind < 0.27:
        return sum(excerpt(rng, corpus.voices) for _ in range(rng.integers(8, 20)))
    if kind < 0.37:
        return white(rng) * np.exp(np.interp(np.arange(LENGTH), np.linspace(0, LENGTH, 7), rng.normal(0, 0.3, 7)))
    return sum(excerpt(rng, corpus.noises) for _ in range(rng.choice([1, 1, 2, 4])))


def echo_decay(rt60: float) -> np.ndarray:
    return np.exp(TAIL_SECONDS * np.float32(-6.9 / rt60))


def tones(rng: Rng) -> np.ndarray:
    """Hum, whines and ringing notes, whose pitch is steadier than a voice's."""
    time, sound = np.arange(LENGTH, dtype=np.float32) / RATE, 0.05 * white(rng)
    for start in rng.uniform(-1, 3, rng.integers(1, 10)).astype(np.float32):
        phase = 2 * np.pi * float(np.exp(rng.uniform(np.log(50), np.log(2000)))) * time
        partials = sum(rng.random() * np.sin(k * phase) for k in range(1, rng.integers(2, 8)))
        sound += partials * (time > start) * np.exp(-abs(time - start) * rng.exponential(4))
    return sound


def crowd(rng: Rng, corpus: Corpus) -> np.ndarray:
    """Distant voices, heard through a room's echo alone."""
    tail = white(rng, len(TAIL_SECONDS)) * echo_decay(rng.uniform(0.3, 1.5))
    voices = sum(rng.uniform(0.3, 1) * excerpt(rng, corpus.voices) for _ in range(rng.integers(4, 25)))
    return np.roll(filtered(voices, np.fft.rfft(tail, SIZE)), rng.integers(LENGTH))
