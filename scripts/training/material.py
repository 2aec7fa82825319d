"""The recordings and solved bodies that training scenes are made of, split into training and validation."""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from .bodies import RATE
from .scenes import Corpus

# Every so-manyth speaker, noise and room is kept for validation, and so is every fourth pair of solved bodies.
HELD_OUT = 8


class Material(NamedTuple):
    corpus: Corpus
    # The voices that were recorded with the flattest frequency response.
    plain_voices: list[np.ndarray]
    # Noises that come and go, which are the ones that pass for speech.
    restless: list[np.ndarray]
    rooms: list[np.ndarray]
    solved: list[np.ndarray]


def read(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32")
    return resample_poly(samples, RATE, rate).astype(np.float32)


def at_speeds(recordings: list[np.ndarray], speeds: tuple[int, ...]) -> list[np.ndarray]:
    """Other speeds stand in for other speakers and other noises."""
    return [resample_poly(samples, 50, speed).astype(np.float32) for samples in recordings for speed in speeds]


def load_material(data: Path, bodies: Path, validation: bool, compressed_voices: bool = False) -> Material:
    """`compressed_voices` adds the Opus recordings of `speakers`."""

    def part(*patterns: str) -> list[Path]:
        paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
        return [path for path in paths if (zlib.crc32(path.stem.encode()) % HELD_OUT == 0) == validation]

    def speakers(*patterns: str, files: str = "*.flac") -> list[np.ndarray]:
        """A long recording is cut up, so that it is drawn more often."""
        joined = [np.concatenate([read(path) for path in sorted(folder.glob(files))]) for folder in part(*patterns)]
        return [piece for samples in joined for piece in np.array_split(samples, len(samples) // (20 * RATE) + 1)]

    plain_voices = at_speeds(speakers("speech/train/*/"), (45, 47, 50, 50, 50, 53, 56, 60))
    voices = 2 * plain_voices + at_speeds(speakers("more-speech/train/*/", "fullband/train/tsp-*/"), (46, 50, 50, 54, 58))
    if compressed_voices:
        voices += plain_voices + at_speeds(speakers("speakers/train/*/", files="*.opus"), (50,))
    noises = {path.stem: at_speeds([read(path)], (50, 50, 62, 85)) for path in part("*noise/train/*.flac")}
    kinds = ("typing", "keys", "kitchen", "music", "instruments", "eating", "crowd", "babble", "clock")
    restless = [samples for name in noises if any(kind in name for kind in kinds) for samples in noises[name]]
    corpus = Corpus(voices, [samples for speeds in noises.values() for samples in speeds])
    solved = [
        np.load(path, mmap_mode="r")
        for index, path in enumerate(sorted(bodies.glob("*.npy")))
        if (index // 2 % 4 == 0) == validation
    ]
    return Material(corpus, plain_voices, restless or corpus.noises, [read(path) for path in part("rooms/*.flac")], solved)
