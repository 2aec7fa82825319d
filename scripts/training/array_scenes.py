"""Made-up arrays in made-up rooms, by image sources (Allen and Berkley, 1979)."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from .bodies import RATE, smooth_curve
from .material import Material, load_material
from .rooms import SPEED_OF_SOUND, Room, place, random_room
from .scenes import Rng, ambience, excerpt, tones, white
from .spectra import stft

TAPS, SIZE, OVERSAMPLING, LEAD = 5120, 49152, 8, 40
IMAGES = np.stack([axis.ravel() for axis in np.meshgrid(*[np.arange(-14, 15)] * 3)], 1)
IMAGES = IMAGES[np.argsort(np.abs(IMAGES).sum(1), kind="stable")][:5000]
# Scenes in a file.
PART = 500


class Scene(NamedTuple):
    """Spectrograms: channels x frames x bins."""

    mixture: np.ndarray
    # For each talker, the direct sound alone, and with its reverberation.
    direct: list[np.ndarray]
    whole: list[np.ndarray]


def random_array(rng: Rng) -> np.ndarray:
    count = rng.choice([2, 2, 2, 3, 4, 4, 4, 6, 8])
    radius = np.exp(rng.uniform(np.log(0.02), np.log(0.35 if rng.random() < 0.3 else 0.09)))
    if count > 2 and rng.random() < 0.25:
        return radius * np.linspace(-1, 1, count)[:, None] * [0.8, 0.6, 0]
    turns = 2 * np.pi * (np.arange(count) / count + rng.random() + rng.normal(0, 0.03, count))
    return radius * np.c_[np.cos(turns), np.sin(turns), np.zeros(count)]


def responses(rng: Rng, room: Room, microphones: np.ndarray, metres: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The spectra of the direct sound and of the reverberation, for each microphone."""
    source, (x, y, z) = place(rng, room, metres), room.size
    kept = np.exp(-0.5 * 0.161 * x * y * z / (2 * (x * y + y * z + x * z)) / room.rt60)  # Eyring
    images = IMAGES * room.size + np.where(IMAGES % 2 == 1, room.size - source, source) - room.microphone
    distances = np.linalg.norm(images - microphones[:, None], axis=2) + 0.01
    gains = kept ** np.abs(IMAGES).sum(1) * rng.uniform(0.5, 1.4, len(IMAGES)) * distances[0, 0] / distances
    gains *= np.where(rng.random(len(IMAGES)) < rng.choice([0, 0.5]), -1, 1) * rng.choice([1, 1, rng.uniform(0.1, 1)])
    gains[:, 0] = distances[0, 0] / distances[:, 0]
    taps = np.rint(((distances - distances[:, 0].min()) / SPEED_OF_SOUND * RATE + LEAD) * OVERSAMPLING).astype(int)
    fine = TAPS * OVERSAMPLING

    def spectrum(paths: slice) -> np.ndarray:
        trains = np.array([np.bincount(t[paths], g[paths], fine)[:fine] for t, g in zip(taps, gains, strict=True)], np.float32)
        return fft.rfft(fft.irfft(fft.rfft(trains)[:, : TAPS // 2 + 1]), SIZE)

    return spectrum(slice(1)), spectrum(slice(1, None))


def frequency_response(rng: Rng, spread_db: float) -> np.ndarray:
    return np.repeat(smooth_curve(rng, 513, spread_db, 8).astype(np.float32), SIZE // 1024)[: SIZE // 2 + 1]


def case(rng: Rng, count: int) -> np.ndarray:
    """What a case adds at each microphone, for one direction: reflections within 0.6 ms, which the lows go round."""
    hertz = fft.rfftfreq(SIZE, 1 / RATE).astype(np.float32)
    turns = (2 * np.pi * rng.uniform(2e-5, 6e-4, (count, 2, 1))).astype(np.float32) * hertz
    reflected = (rng.uniform(-0.6, 0.6, (count, 2, 1)).astype(np.float32) * (np.cos(turns) - 1j * np.sin(turns))).sum(1)
    return 1 + reflected * hertz**2 / (hertz**2 + np.float32(rng.uniform(1500, 4000)) ** 2)


def scene(rng: Rng, material: Material, talkers: int, snr: float, hiss: float) -> Scene:
    """`snr` and `hiss` are the decibels by which a talker is louder than the noise, and than the microphones' own."""
    room, microphones, corpus = random_room(rng, [np.zeros(1)]), random_array(rng), material.corpus
    capsules, body = np.array([frequency_response(rng, 1) for _ in microphones]), 5 * (rng.random() < 0.25)

    is_cased = rng.random() < 0.35

    def played(sound: np.ndarray, metres: tuple[float, float], spread_db: float, decibels: float) -> np.ndarray:
        direct, reverb = responses(rng, room, microphones, metres)
        direct *= np.array([frequency_response(rng, body) for _ in microphones])
        direct *= case(rng, len(microphones)) if is_cased else 1
        heard = fft.irfft(
            fft.rfft(sound[:SIZE]) * frequency_response(rng, spread_db) * capsules * np.array([direct, direct + reverb])
        )
        return heard * np.float32(10 ** (decibels / 20) / (heard[1].std() + 1e-9))

    def voice() -> np.ndarray:
        start, time = rng.uniform(0, SIZE - 20000), np.arange(SIZE, dtype=np.float32)
        brief = np.clip(np.minimum(time - start, start + rng.uniform(12000, 40000) - time) / 400, 1e-4, 1)
        return excerpt(rng, corpus.voices)[:SIZE] * (brief if rng.random() < 0.25 else 1)

    def noise() -> np.ndarray:
        kind = rng.random()
        return tones(rng) if kind < 0.05 else excerpt(rng, material.restless) if kind < 0.35 else ambience(rng, corpus)

    def spectra(signals: np.ndarray) -> np.ndarray:
        return np.array([stft(channel.astype(np.float32)) for channel in signals]) * held

    held = np.where(np.arange(257) < (rng.integers(100, 256) if rng.random() < 0.1 else 257), 1, 1e-4).astype(np.float32)
    voices = [played(voice(), (0.6, 3.5), 4, rng.uniform(-3, 3)) for _ in range(talkers)]
    noises = [played(noise(), (1, 4), 5, -snr) for _ in range(rng.choice([1, 1, 1, 2]))]
    mixture = np.sum([both[1] for both in noises + voices], 0)
    mixture += white(rng, mixture.size).reshape(mixture.shape) * 10 ** (-hiss / 20)
    return Scene(spectra(mixture), *([spectra(both[side]) for both in voices] for side in (0, 1)))


def stored(example: Callable[[Rng, Material], np.ndarray], data: Path, folder: Path, parts: int) -> list[list[np.ndarray]]:
    """Examples to train on, and others of held-out voices and noises. Those that `folder` lacks are made."""
    folder.mkdir(parents=True, exist_ok=True)
    splits = []
    for validation, count in enumerate((parts, 1)):
        paths = [folder / f"{'validation' if validation else 'train'}-{part}.npy" for part in range(count)]
        missing = [part for part, path in enumerate(paths) if not path.exists()]
        material = load_material(data, folder / "no-bodies", bool(validation))
        for part in missing:
            rng = np.random.default_rng([1, part, validation])
            np.save(folder / "partial.npy", [example(rng, material).astype(np.float16) for _ in range(PART)])
            (folder / "partial.npy").rename(paths[part])
        splits.append([clip for path in paths for clip in np.load(path, mmap_mode="r")])
    return splits
