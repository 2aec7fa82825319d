"""Random made-up devices. The response estimator never sees a measured one, so every real device is a held-out test."""

from collections.abc import Callable

import numpy as np
from scipy import fft

RATE = 16000
TAPS = 256
FREQS = fft.rfftfreq(2 * TAPS, 1 / RATE)
# From azimuths and elevations, in degrees, and a distance in metres, to impulse responses: directions x taps.
Body = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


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


def random_body(rng: np.random.Generator, smooth: bool = False) -> Body:
    """A shadow plus scattered paths whose delays move with the direction. A `smooth` one has short, faint paths."""
    onset = np.exp(rng.uniform(np.log(500), np.log(4000)))
    rise = FREQS**2 / (FREQS**2 + onset**2)
    depth_db, bearings = rng.uniform(0, 12), rng.uniform(0, 7, 3)
    ripples = np.stack([20 * np.log10(smooth_curve(rng, len(FREQS), rng.uniform(1, 5) / order, 8)) for order in (1, 2, 3)])
    paths = int(np.exp(rng.uniform(np.log(3), np.log(24))))
    gains = np.exp(rng.uniform(np.log(0.25), np.log(2.0))) / np.sqrt(paths) * rng.normal(size=paths)
    size = np.exp(rng.uniform(np.log(2), np.log(12)))
    if smooth:
        gains, size, ripples = gains * rng.uniform(0.3, 0.8), rng.uniform(0.7, 2.5), ripples * rng.uniform(0.3, 1)
    radii, heights, detours = rng.uniform(0.2, 1, paths), rng.uniform(0, rng.uniform(0, 1.5), paths), rng.exponential(1, paths)
    places, facings = rng.uniform(0, 7, (2, paths))
    colours = np.stack([rise * smooth_curve(rng, len(FREQS), 4, 5) for _ in range(paths)]).astype(np.float32)
    common = smooth_curve(rng, len(FREQS), rng.uniform(1, 7), 8)

    def responses(azimuths: np.ndarray, elevations: np.ndarray, metres: float) -> np.ndarray:
        azimuth, elevation = np.radians([azimuths, elevations])[..., None]
        shadow_db = depth_db * (np.cos(azimuth) - 1) * np.sqrt(FREQS / 8000)
        shadow_db += rise * (np.cos(np.arange(1, 4) * azimuth + bearings + 2 * elevation) @ ripples)
        delays = size * (radii * (1 + np.cos(azimuth + places) * np.cos(elevation)) + heights * (1 + np.sin(elevation)) + detours)
        # Close by, the wavefront is curved (Fresnel's term), and the nearer scatterers are louder.
        nearness, along = size * radii / (metres * RATE / 343), -np.cos(azimuth + places) * np.cos(elevation)
        delays += size * radii * nearness * (1 - along**2) / 2
        phases = (delays[..., None] * (2 * np.pi * FREQS / RATE)).astype(np.float32)
        weights = (gains * (1 + 0.7 * np.cos(azimuth + facings)) * (1 + nearness * along)).astype(np.float32)[..., None] * colours
        scattered = (weights * np.cos(phases)).sum(1) - 1j * (weights * np.sin(phases)).sum(1)
        spectrum = 10 ** (shadow_db / 20) + scattered * 10 ** (shadow_db / 30)
        return fft.irfft(minimum_phase((np.abs(spectrum) * common).astype(np.float32)))[:, :TAPS]

    return responses


def solved_body(rng: np.random.Generator, table: np.ndarray) -> Body:
    """One of `scripts/measure/bodies.py`, turned, tilted towards a seated talker, and built at another size.
    Only its far field is known."""
    turn, base, scale = rng.uniform(0, 360), rng.uniform(5, 30), rng.uniform(0.75, 1.0)
    common = minimum_phase(smooth_curve(rng, len(FREQS), rng.uniform(0, 3), 8))
    resampling = np.exp(-2j * np.pi * np.outer(np.arange(TAPS), scale * FREQS / RATE)).astype(np.complex64)

    def responses(azimuths: np.ndarray, elevations: np.ndarray, metres: float) -> np.ndarray:
        rings = np.clip(np.round((base + elevations) / 90 * (len(table) - 1)), 0, len(table) - 1).astype(int)
        taps = table[rings, np.round(azimuths + turn).astype(int) % 360]
        return fft.irfft(taps @ resampling * common)[:, :TAPS].astype(np.float32)

    return responses
