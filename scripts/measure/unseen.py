"""Conditions of kinds that neither the benchmark nor the response estimator's training has."""

import itertools
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve, resample_poly

from .common import DATA, RATE, WORK, read, recordings, responses, write
from .make_scenes import at_snr, excerpt, through

LENGTH = 3 * RATE
CLIPS = 200
Rng = np.random.Generator


def shoebox(rng: Rng, device: np.ndarray, angle: int) -> np.ndarray:
    """The image method (Allen and Berkley, 1979), 1.5 m from the talker. Each image comes through its azimuth's response."""
    size, reflection = rng.uniform([5, 4.5, 2.5], [8, 6, 3.2]), rng.uniform(0.55, 0.8)
    microphone = rng.uniform([2, 2, 0.9], size - [2, 2, 1.2])
    talker = microphone + 1.5 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
    orders = np.array(list(itertools.product(range(-8, 9), repeat=3)))
    offsets = orders * size + np.where(orders % 2, size - talker, talker) - microphone
    distances = np.linalg.norm(offsets, axis=1)
    azimuths = np.round(np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))).astype(int) % 360
    trains = np.zeros((360, 4200))
    np.add.at(trains, (azimuths, (distances / 343 * RATE).astype(int)), reflection ** np.abs(orders).sum(1) / distances)
    return fftconvolve(trains, device, axes=1).sum(0)


def music(rng: Rng) -> np.ndarray:
    """Plucked notes over mains hum."""
    time = np.arange(LENGTH) / RATE
    sound = sum(0.2 * np.sin(2 * np.pi * 50 * k * time) / k for k in range(1, 12))
    for start in np.arange(0, 3, 0.25):
        pitch = 220 * 2 ** (rng.integers(24) / 12)
        sound += (
            (time >= start) * np.exp(-4 * abs(time - start)) * sum(np.sin(2 * np.pi * pitch * k * time) / k for k in range(1, 9))
        )
    return sound


def make(device_name: str, condition: str) -> Path:
    folder = WORK / device_name / f"unseen-{condition}"
    if (folder / "labels.csv").exists():
        return folder
    rng, device, noises = np.random.default_rng(7), responses(device_name), list(recordings("noise").values())
    other_corpus = [read(path) for path in sorted((DATA / "paired/clean").iterdir())]
    voices = other_corpus if condition == "voicebank" else list(recordings("speech").values())
    rows = []
    for clip in range(CLIPS):
        angles = [rng.integers(360)]
        while condition == "three" and len(angles) < 3:
            angles += [angle for angle in [rng.integers(360)] if all(20 <= (angle - other) % 360 <= 340 for other in angles)]
        sounds = [excerpt(rng, voices[index], LENGTH) for index in rng.choice(len(voices), len(angles), replace=False)]
        if condition == "white-noise":
            sounds = [rng.standard_normal(LENGTH)]
        heard = sum(through(shoebox(rng, device, a) if condition == "shoebox" else device[a], s) for a, s in zip(angles, sounds))
        mixture = heard + at_snr(rng.standard_normal(LENGTH), heard, 30)
        if condition in ("music", "point-noise"):
            other = music(rng) if condition == "music" else excerpt(rng, noises[clip % len(noises)], LENGTH)
            mixture += at_snr(through(device[rng.integers(360)], other), heard, 5)
        mixture *= 0.5 / np.abs(mixture).max()
        name = f"clip_{clip:03d}.{'ogg' if condition == 'vorbis' else 'wav'}"
        if condition == "vorbis":
            folder.mkdir(exist_ok=True)
            soundfile.write(folder / name, mixture, RATE)
        elif condition == "8-khz":
            write(folder / name, resample_poly(mixture, 1, 2), RATE // 2)
        else:
            write(folder / name, np.clip(mixture, -0.15, 0.15) if condition == "clipped" else mixture)
        rows += [f"{name},{angle}\n" for angle in angles]
    (folder / "labels.csv").write_text("file,angle\n" + "".join(rows))
    return folder
