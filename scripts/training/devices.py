"""A made-up body as it is calibrated, and as talkers then find it. The two always differ a little, and sometimes a lot."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .bodies import FREQS, RATE, TAPS, Body, random_body, smooth_curve, solved_body
from .material import Material
from .scenes import Rng, stretched
from .spectra import response_power

# Reflections arrive through the nearest of so many azimuths, on rings so many degrees above the calibrated one.
AZIMUTHS, RINGS = 24, np.array([-35, -15, 0, 25, 50])
# The FFT that holds the direct sound and the early reflections.
EARLY_SIZE = 1024
FAR = np.inf
SMOOTHING = np.exp(-0.5 * ((FREQS - FREQS[:, None]) / (0.08 * FREQS[:, None] + 30)) ** 2)
SMOOTHING /= SMOOTHING.sum(1, keepdims=True)


class Device(NamedTuple):
    # Spectra of EARLY_SIZE: for each calibrated direction, and rings x azimuths for the reflections.
    talkers: np.ndarray
    around: np.ndarray
    # The mean magnitude of those.
    diffuse: np.ndarray


def any_body(rng: Rng, material: Material) -> Body:
    if rng.random() < 0.35:
        return solved_body(rng, material.solved[rng.integers(len(material.solved))])
    return random_body(rng, smooth=rng.random() < 0.1)


def as_cut_from_a_room(rng: Rng, responses: np.ndarray) -> np.ndarray:
    """Cut short, with a trace of the first reflection, and with what could not be told from the loudspeaker."""
    onset, length = np.argmax((responses**2).sum(0) > 0.1 * (responses**2).sum(0).max()), rng.integers(40, 130)
    window = np.cos(np.pi / 2 * np.clip((np.arange(TAPS) - onset - 0.75 * length) / (0.25 * length), 0, 1)) ** 2
    trace = rng.normal(0, 0.12) * np.roll(rng.permutation(responses), int(length * rng.uniform(0.6, 1)), 1)
    octaves, spread = np.log2(np.maximum(FREQS, 100) / 100), rng.uniform(0.5, 5)
    decibels = np.interp(octaves, np.linspace(0, octaves[-1], 20), rng.normal(0, spread, 20))
    spectra = fft.rfft((responses + trace) * window, 2 * TAPS) * 10 ** (decibels / 20)
    spectra /= np.sqrt(1 + (rng.uniform(20, 250) / (FREQS + 10)) ** 4)
    # As `crates/device/src/body/smooth.rs` does, most of the smooth response that all directions share is divided out.
    common = np.log(np.mean(np.abs(spectra) ** 2, 0) + 1e-12)
    return fft.irfft(spectra * np.exp(-0.35 * SMOOTHING @ np.maximum(common, common.max() - 6)))


def with_stray_reflections(rng: Rng, responses: np.ndarray) -> np.ndarray:
    """A stand, a torso or the loudspeaker's own front reflects faintly, with delays that depend on where the source is."""
    turns, count = np.linspace(0, 2 * np.pi, len(responses), endpoint=False)[:, None], rng.integers(2, 7)
    swings = rng.exponential(4, count) * np.cos(turns * rng.integers(1, 3, count) + rng.uniform(0, 7, count))
    delays = np.abs(np.exp(rng.uniform(np.log(3), np.log(120), count)) + swings)
    gains = rng.uniform(0.04, 0.22) / np.sqrt(count) * (rng.normal(size=count) + 0.5 * rng.normal(size=delays.shape))
    ripples = (gains[..., None] * np.exp(-2j * np.pi * delays[..., None] * FREQS / RATE)).sum(1)
    # A reflection passes through the body from its own direction, so it shows most in the direct sound's notches.
    spectra = fft.rfft(responses, 2 * TAPS)
    through = spectra if rng.random() < 0.6 else np.roll(spectra, rng.integers(len(spectra)), 0)
    return fft.irfft(spectra + through * ripples * smooth_curve(rng, len(FREQS), 3, 5))[:, :TAPS]


def warped(responses: np.ndarray, factor: float) -> np.ndarray:
    """With every notch higher by this factor, as when the source rises or the air warms."""
    phases = (2 * np.pi / RATE / factor * np.outer(np.arange(responses.shape[-1]), FREQS)).astype(np.float32)
    return fft.irfft(responses @ np.cos(phases) - 1j * (responses @ np.sin(phases)))[..., :TAPS]


def calibrated(rng: Rng, body: Body, directions: int, from_room: bool, changed: bool, elevation: float = 0) -> np.ndarray:
    """Directions x bins of power. A device that has `changed` by the time of use was calibrated from close by."""
    metres = rng.uniform(0.5, 1.2) if changed else FAR
    responses = body(np.arange(directions) * 360 / directions, np.full(directions, elevation), metres)
    responses = with_stray_reflections(rng, responses) if changed else responses
    power = response_power(np.roll(as_cut_from_a_room(rng, responses), TAPS // 2, 1) if from_room else responses)
    return (power / power.mean()).astype(np.float32)


def in_use(rng: Rng, body: Body, directions: int, from_room: bool, changed: bool) -> Device:
    """Talkers stand a little off the calibrated directions, and in a room also off the loudspeaker's elevation."""
    azimuths = np.arange(directions) * 360 / directions + rng.normal(0, 1.3 if from_room else 0.7, directions)
    elevations = rng.normal(0, rng.uniform(0, 5) * from_room, directions) + changed * rng.normal(0, 6 if from_room else 2)
    talkers = body(azimuths, elevations, FAR)
    # The reverberation of some devices has only the calibrated ring's responses, as that of a measured ring must.
    rings = np.repeat(RINGS, AZIMUTHS)
    around = np.tile(np.arange(AZIMUTHS), len(RINGS)) * 360 / AZIMUTHS + rng.uniform(-7.5, 7.5, len(rings))
    is_level = rng.random() < (0.3 if from_room else 0.65)
    reflected = body(around + is_level * (abs(rings) > 20) * rng.uniform(0, 360), rings * (not is_level), FAR)
    if changed:
        factor = np.exp(rng.normal(0, 0.055 if from_room else 0.03))
        talkers, reflected = warped(with_stray_reflections(rng, talkers), factor), warped(reflected, factor)
    spectra = fft.rfft(reflected.astype(np.float32), EARLY_SIZE)
    diffuse = stretched(np.sqrt(np.mean(np.abs(spectra) ** 2, 0)))
    return Device(fft.rfft(talkers.astype(np.float32), EARLY_SIZE), spectra.reshape(len(RINGS), AZIMUTHS, -1), diffuse)
