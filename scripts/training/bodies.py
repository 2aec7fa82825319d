"""Random made-up devices. The listener never sees a measured one, so every real device is a held-out test."""

import numpy as np
from scipy import fft

RATE = 16000
DIRECTIONS = 36
TAPS = 256
FREQS = fft.rfftfreq(2 * TAPS, 1 / RATE)


def smooth_curve(rng: np.random.Generator, bins: int, spread_db: float, knots: int) -> np.ndarray:
    """A random equaliser, as amplitude gains."""
    positions = np.sort(np.r_[0, rng.uniform(0, 1, knots), 1])
    return 10 ** (np.interp(np.linspace(0, 1, bins), positions, rng.normal(0, spread_db, knots + 2)) / 20)


def minimum_phase(magnitudes: np.ndarray) -> np.ndarray:
    """Folds the real cepstrum (Oppenheim and Schafer, Discrete-Time Signal Processing, ch. 13)."""
    cepstrum = fft.irfft(np.log(magnitudes + 1e-5))
    half = cepstrum.shape[-1] // 2
    cepstrum[..., 1:half] *= 2
    cepstrum[..., half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


def random_body(rng: np.random.Generator) -> np.ndarray:
    """A shadow plus scattered paths whose delays move with the angle.

    Impulse responses (2, directions, taps): as calibrated, and from a degree or so away, where the talkers stand.
    """
    grid = np.arange(DIRECTIONS) * 360 / DIRECTIONS
    angles = np.radians([grid, grid + rng.normal(0, 0.8, DIRECTIONS)])[..., None]
    onset = np.exp(rng.uniform(np.log(500), np.log(4000)))
    rise = FREQS**2 / (FREQS**2 + onset**2)
    shadow_db = rng.uniform(0, 12) * (np.cos(angles) - 1) * np.sqrt(FREQS / 8000)
    for order in range(1, 4):
        ripple = 20 * np.log10(smooth_curve(rng, len(FREQS), rng.uniform(1, 5) / order, 8))
        shadow_db = shadow_db + ripple * rise * np.cos(order * angles + rng.uniform(0, 7))
    spectrum = 10 ** (shadow_db / 20) + 0j
    paths = int(np.exp(rng.uniform(np.log(3), np.log(24))))
    strength = np.exp(rng.uniform(np.log(0.25), np.log(2.0))) / np.sqrt(paths)
    size = np.exp(rng.uniform(np.log(2), np.log(12)))
    for _ in range(paths):
        delay = size * (rng.uniform(0.2, 1) * (1 + np.cos(angles + rng.uniform(0, 7))) + rng.exponential(1))
        gain = strength * rng.normal() * (1 + 0.7 * np.cos(angles + rng.uniform(0, 7)))
        colour = rise * smooth_curve(rng, len(FREQS), 4, 5) * 10 ** (shadow_db / 30)
        spectrum += gain * colour * np.exp(-2j * np.pi * FREQS * delay / RATE)
    common = smooth_curve(rng, len(FREQS), rng.uniform(1, 7), 8)
    return fft.irfft(minimum_phase(np.abs(spectrum) * common))[..., :TAPS].astype(np.float32)
